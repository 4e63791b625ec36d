#pragma once

#include "control/alarms/alarm_panel.h"
#include "control/alarms/limit_watch.h"

namespace penstock {

/// All alarms that a device has: its model's, the map's, and those that the gateway keeps for it.
std::vector<AlarmInfo> alarms_of(const DeviceConfig& config);
/// `alarm.<name>.limit`, for each alarm of the map whose limit a command can move.
std::vector<SettingInfo> limit_settings_of(const DeviceConfig& config);

/// Feeds a device's panel from its four sources.
class DeviceAlarms {
 public:
  DeviceAlarms(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory);

  AlarmPanel& panel() { return panel_; }

  /// `flags` has one entry for each alarm of the reading's catalog.
  void observe(const Reading& reading, const std::vector<std::optional<bool>>& flags);
  void went_offline(std::string_view cause);
  void suppress_limits(bool suppressed);

  void calibration_succeeded();
  void calibration_failed(std::string_view why, bool poor_slope);
  [[nodiscard]] std::optional<WallTime> calibration_due() const;
  /// Does what has fallen due, and gives the time to call again.
  Instant keep_time();

  /// The present values of limit_settings_of().
  [[nodiscard]] std::vector<SettingValue> limits() const;
  void move_limit(std::string_view setting, double limit);

 private:
  const DeviceConfig& config_;
  const Clock& clock_;
  DeviceMemory& memory_;
  AlarmPanel panel_;
  std::vector<LimitWatch> watches_;
  AlarmPanel::Id first_limit_;
  AlarmPanel::Id first_own_;
};

}  // namespace penstock
