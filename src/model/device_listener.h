// A device's events, and the interface that hears them.
#pragma once

#include <memory>
#include <span>

#include "model/catalog.h"
#include "model/command.h"
#include "model/device_memory.h"
#include "model/endpoint.h"

namespace penstock {

struct Reading {
  WallTime ts;
  std::shared_ptr<const Catalog> catalog;
  /// One for each of the catalog's points.
  std::vector<Sample> samples;

  /// Null when the instrument, as it is set now, has no such point.
  [[nodiscard]] const Sample* find(std::string_view point) const {
    const auto index = index_of_named(catalog->points, point);
    return index ? &samples[*index] : nullptr;
  }
};

/// An `above` or `below` alarm's limit, as it stands now.
struct Bound {
  enum class Side { below, above };

  std::string alarm;
  std::string point;
  Side side = Side::below;
  double limit = 0;
  double hysteresis = 0;
  bool operator==(const Bound&) const = default;

  /// Whether `value` lies beyond a limit that is drawn in by `slack`. Rounded, so that 8.5 - 0.1 is 8.4.
  static bool is_beyond(Side side, double limit, double slack, double value) {
    return side == Side::above ? value > round_decimal(limit - slack, 9) : value < round_decimal(limit + slack, 9);
  }
};

/// A reading, with what is needed to sum it up.
struct Poll {
  const Reading& reading;
  Duration interval{};
  std::span<const Bound> bounds;
};

struct Availability {
  WallTime ts;
  bool online = false;
  /// Both empty when online.
  std::string reason;
  std::string detail;
};

struct DeviceInfo {
  WallTime ts;
  std::string model;
  std::string description;
  Endpoint endpoint;
  Duration interval{};
  Permission commands = Permission::none;
  std::map<std::string, Range, std::less<>> limits;
  Fields identity;
  /// The instrument's, with the gateway's own settings, alarms and procedures added.
  std::shared_ptr<const Catalog> catalog;
  std::string title;
  std::optional<Duration> summary_period;
  bool publishes_readings = true;
};

enum class AlarmSource { limit, instrument, communication, upkeep };

struct AlarmReport {
  std::string name;
  WallTime ts;
  AlarmState state;
  Severity severity = Severity::medium;
  AlarmSource source = AlarmSource::limit;
  Value value;
  std::optional<double> limit;
  std::string message;
  /// It has just risen or fallen, as opposed to any other change, or a repeat after a restart.
  bool rose_or_fell = false;
};

struct CalibrationRecord {
  WallTime ts;
  std::string id;
  std::string procedure;
  std::string point;
  bool in_gateway = false;
  std::vector<double> standards;
  Status outcome = Status::done;
  std::string message;
  SlopeAndOffset before;
  SlopeAndOffset after;
  std::optional<WallTime> next_due;
  Signature signature;
  /// What the meter showed for each of `standards`, where the gateway measured that.
  std::vector<double> measured;
  /// What was published for those with the correction before, and what would be with the new one.
  std::vector<double> as_found;
  std::vector<double> as_left;
  /// Further members of the record, such as `deviation`.
  Fields findings;
  /// For the result. Empty for a bare factor.
  std::string slope_unit;
  std::string offset_unit;
};

struct AuditRecord {
  WallTime ts;
  std::string id;
  Action action = Action::set;
  std::string name;
  Value old_value;
  Value new_value;
  Status outcome = Status::done;
  std::string message;
  Signature signature;
  /// What the instrument holds, where that is not `new_value`.
  Value held_value;
};

/// Hears all that one device has to tell, from one thread at a time. No method may wait for the disk or the network.
class DeviceListener {
 public:
  virtual ~DeviceListener() = default;

  /// Every poll, and the bad reading of a device that has gone offline.
  virtual void polled(const Poll& /*poll*/) {}
  virtual void poll_failed() {}
  /// Those of polled() that the map's `publish` lets out.
  virtual void reading(const Reading& /*reading*/) {}
  virtual void availability(const Availability& /*availability*/) {}
  virtual void info(const DeviceInfo& /*info*/) {}
  virtual void settings(WallTime /*ts*/, const std::vector<SettingValue>& /*values*/) {}
  /// `memory`, if given, is to be stored in one transaction with the JSON message. Other outputs pass over it.
  virtual void alarm(const AlarmReport& /*report*/, const DeviceMemory* /*memory*/) {}
  virtual void calibration(const CalibrationRecord& /*record*/, const DeviceMemory& /*memory*/) {}
  virtual void result(const CommandResult& /*result*/) {}
  virtual void audit(const AuditRecord& /*record*/) {}
};

}  // namespace penstock
