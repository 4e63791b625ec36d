// What every driver provides: the meaning of one instrument's registers.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "model/catalog.h"
#include "model/channel.h"
#include "model/command.h"
#include "model/procedure.h"
#include "model/task.h"

namespace penstock {

/// What an instrument does in place of measuring the process.
enum class Activity { measuring, calibrating, cleaning, unknown };

/// What one poll found, before anything is judged.
struct PollResult {
  /// One for each point of the driver's catalog, as that is when the poll returns.
  std::vector<Sample> samples;
  /// One for each alarm of the catalog. Empty where this poll cannot tell.
  std::vector<std::optional<bool>> alarms;
  Activity activity = Activity::measuring;
  /// The instrument says that it is being calibrated, and not merely that the menu for it is open.
  bool recalibrating = false;
  /// It is at the first of two points, and will not tell of the time between them.
  bool second_point_follows = false;
  /// What the instrument says against single points, by their indexes.
  std::vector<std::pair<size_t, Doubt>> doubts;
  /// Someone changed settings at the instrument, so they should be read again.
  bool settings_changed = false;
  /// When its first value was read. Empty means just now.
  std::optional<WallTime> ts;

  /// Finds `ts` from each sample's `read_at`, which then stays only where retries or commands drew the poll out.
  void settle_times();
};

/// A setting that a write overwrites.
struct WrittenSetting {
  std::string name;
  /// The number to hold against the map's `limits`. Empty when the scale is not known, or it has no limits.
  std::optional<double> value;
};

/// What tells one instrument, and one calibration of it, from another. A value is null where its read was refused.
struct Fingerprint {
  Fields serial_numbers;
  Fields settings;
};

/// A checked write that has not happened yet.
struct WritePlan {
  Request write;
  /// The write took effect when this gives `write.words`, under `masks`. It may read a block around them.
  Request read_back;
  /// As in Bits.
  Words masks;
  /// What the setting will be, after rounding.
  SettingValue result;
  /// The number to hold against the map's `limits`. Empty when the scale is not known.
  std::optional<double> limited_value;
  /// Set when the write moves the instrument to another address or speed.
  std::optional<int> new_address;
  std::optional<int> new_baud;
  /// The same for a raw write, where nothing tells to which.
  bool moves_instrument = false;
  /// Other settings whose value or unit it changes.
  std::vector<std::string> affects;
  /// Other settings that lie in the same bits.
  std::vector<WrittenSetting> also_written;
  /// Other settings that the instrument sets to zero when it takes this write.
  std::vector<std::string> zeroes;
  /// The setting, from the words of `read_back`.
  std::function<SettingValue(const Words&)> decode;
  /// The distance between its neighbouring values. Empty for a float and for what is no number.
  std::optional<double> step;
  /// An instrument may keep a float with another last digit.
  bool is_float = false;
  /// Writing the value that it holds has no other effect than wear.
  bool needless_if_held = false;
  /// Planning it has shown that the instrument holds this value.
  bool held_already = false;
  /// Nothing shows what it holds. `read_back` only tells whether the instrument answers.
  bool is_write_only = false;
  /// These last as long as the driver.
  std::span<const PlainStep> steps_before;
  std::span<const PlainStep> steps_after;

  /// The part of the words of `read_back` that the write covers.
  [[nodiscard]] Words written_part(const Words& held) const;
  /// Whether the words of `read_back` show that it took effect.
  [[nodiscard]] bool is_met_by(const Words& held) const;
  [[nodiscard]] bool is_met_by(const Value& held) const;
};

/// What one instrument's registers mean. Its jobs (a poll, a command, the reading of settings) run on one thread,
/// but interleave at every exchange. Reference arguments must outlive the task.
class Driver {
 public:
  virtual ~Driver() = default;

  /// What the instrument offers as it is set now. A change makes a new object.
  [[nodiscard]] virtual std::shared_ptr<const Catalog> catalog() const = 0;
  [[nodiscard]] virtual Refusal meaning_of(uint8_t exception_code) const = 0;

  struct PlannedRead {
    Request request;
    /// Zero for the device's own interval.
    Duration interval{};
  };
  /// What polling sends in the steady state.
  [[nodiscard]] virtual std::vector<PlannedRead> poll_plan() const = 0;

  /// A fault means that there is no reading. A refusal is a reading, with those points bad.
  virtual Task<Attempt<PollResult>> poll(Channel& channel) = 0;
  /// Drops all that is remembered of the instrument, which may have been changed or swapped while out of reach.
  virtual void forget() = 0;
  /// Has the next poll read the points with a slower interval too.
  virtual void read_all_points_again() {}

  virtual Task<Attempt<Fields>> read_identity(Channel& channel) = 0;
  /// Every setting of the catalog. One that is refused or does not apply is null, with the reason.
  virtual Task<Attempt<std::vector<SettingValue>>> read_settings(Channel& channel) = 0;
  /// `name` is a setting of the catalog. A refusal is a fault here.
  virtual Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) = 0;

  /// Its serial numbers, and those of `settings` that it has.
  virtual Task<Attempt<Fingerprint>> read_fingerprint(Channel& channel, const std::vector<std::string>& settings) = 0;

  /// For a writable setting of the catalog: reads afresh what its scale depends on, checks type and range, and
  /// rounds. Writes nothing.
  virtual Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) = 0;
  /// For a write by register number: which settings it would change. The plan's `result` stays empty.
  virtual Task<Checked<WritePlan>> plan_raw_write(Channel& channel, const Request& write) = 0;
  /// The request that reads or writes these registers.
  [[nodiscard]] virtual Checked<Request> raw_request(const RawRegisters& registers) const = 0;
  /// Called before and after any write that is not the driver's own, whatever came of it.
  virtual void note_write(const Request& /*write*/, Instant /*now*/) {}

  /// Null when the model has no such procedure. It stays valid as long as the driver.
  [[nodiscard]] virtual const Procedure* procedure(std::string_view name) const = 0;
  /// The form of that procedure which these arguments call for. procedure() knows it by its own name.
  [[nodiscard]] virtual const Procedure* variant_of(std::string_view name, const Arguments& /*arguments*/) const {
    return procedure(name);
  }
  /// Carries out a DriverStep.
  virtual Task<Attempt<Fields>> perform(Channel& channel, const Arguments& arguments);
};

/// A setting's value, or else why it does not apply. Null where it could not be read.
Value as_fact(const SettingValue& setting);
/// Refuses where rounding to the register's step would make another value of the one that was meant.
Checked<void> check_rounding(std::string_view name, double asked, double rounded, double step, std::string_view unit);
/// A fault as a command's result tells it.
Error to_error(const Fault& fault);

}  // namespace penstock
