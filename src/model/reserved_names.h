// The names that the gateway uses for itself and for its own alarms.
#pragma once

#include <array>
#include <string_view>

namespace penstock {

/// Stands where a device's name would, for the gateway's own alarms and commands. No device may take it.
inline constexpr std::string_view kGatewayDevice = "_gateway";

/// Alarms that the gateway keeps for a device. A bus map or a profile may not take these names.
inline constexpr std::string_view kOfflineAlarm = "offline";
inline constexpr std::string_view kCalibrationOverdueAlarm = "calibration_overdue";
inline constexpr std::string_view kCalibrationFailedAlarm = "calibration_failed";
inline constexpr std::string_view kPoorSlopeAlarm = "calibration_poor_slope";
/// And these, which give way to a user's own by free_name().
inline constexpr std::string_view kMeasurementLostAlarm = "measurement_lost";
inline constexpr std::string_view kCalibrationUnfinishedAlarm = "calibration_unfinished";
inline constexpr std::string_view kCorrectionSuspendedAlarm = "correction_suspended";
inline constexpr std::array kOwnDeviceAlarms{
    kOfflineAlarm,         kCalibrationOverdueAlarm,    kCalibrationFailedAlarm,  kPoorSlopeAlarm,
    kMeasurementLostAlarm, kCalibrationUnfinishedAlarm, kCorrectionSuspendedAlarm};

/// Alarms of the gateway itself. The second has a port's name after it.
inline constexpr std::string_view kClockUnsetAlarm = "clock_unset";
inline constexpr std::string_view kPortDownAlarm = "port_down_";

inline bool is_reserved_alarm(std::string_view name) {
  return name == kOfflineAlarm || name == kCalibrationOverdueAlarm || name == kCalibrationFailedAlarm ||
         name == kPoorSlopeAlarm;
}

}  // namespace penstock
