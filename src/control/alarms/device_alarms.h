// Feeds a device's alarms from its readings, its instrument's flags, its health and its upkeep.
#pragma once

#include "control/alarms/annunciator.h"
#include "control/alarms/calibration_state.h"
#include "control/alarms/limit_watch.h"
#include "control/alarms/loss_watch.h"

namespace penstock {

/// All alarms that a device has: its model's, the map's, and those that the gateway keeps for it.
std::vector<AlarmInfo> alarms_of(const DeviceConfig& config);
/// The name under which this device has one of the gateway's alarms.
std::string own_alarm_name(const DeviceConfig& config, std::string_view alarm);
/// `alarm.<name>.limit`, for each alarm of the map whose limit a command can move.
std::vector<SettingInfo> limit_settings_of(const DeviceConfig& config);

class DeviceAlarms {
 public:
  DeviceAlarms(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory);

  Annunciator& annunciator() { return annunciator_; }

  /// `flags` has one entry for each alarm of the reading's catalog. `excused` as for LossWatch.
  void observe(const Reading& reading, const std::vector<std::optional<bool>>& flags, bool excused);
  void poll_failed();
  void went_offline(std::string_view cause);
  void suppress_limits(bool suppressed);
  /// Each cause is empty when there is none.
  void show_unfinished(std::string_view cause);
  void show_suspended(std::string_view cause, bool anew);

  void note_calibration(const CalibrationFinding& finding, const Catalog& catalog);
  [[nodiscard]] std::optional<WallTime> calibration_due() const { return calibrations_.due_at(); }
  /// Does what has fallen due, and gives the time to call again.
  Instant keep_time();

  /// The present values of limit_settings_of().
  [[nodiscard]] std::vector<SettingValue> limits() const;
  void move_limit(std::string_view setting, double limit);
  [[nodiscard]] const std::vector<Bound>& bounds() const { return bounds_; }
  /// The lowest limit above zero among the point's `below` alarms.
  [[nodiscard]] std::optional<double> lowest_limit(std::string_view point) const;

 private:
  void list_bounds();
  void observe_flags(const Reading& reading, const std::vector<std::optional<bool>>& flags);
  void observe_limit(size_t index, const Sample* sample);

  const DeviceConfig& config_;
  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  Annunciator annunciator_;
  std::vector<LimitWatch> watches_;
  std::vector<Bound> bounds_;
  LossWatch losses_;
  CalibrationState calibrations_;
  Annunciator::Id first_limit_;
  Annunciator::Id first_own_;
};

}  // namespace penstock
