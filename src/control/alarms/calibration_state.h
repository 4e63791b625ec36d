// How the calibrations of a device's points stand: failed, with a poor slope, or due.
#pragma once

#include "config/map/bus_map.h"
#include "model/device_memory.h"

namespace penstock {

/// What one calibration has shown.
struct CalibrationFinding {
  std::string procedure;
  std::vector<std::string> points;
  /// Empty when it succeeded.
  std::string failure;
  /// Empty unless it found a poor slope, which a calibration that succeeds can do too.
  std::string poor_slope;
  bool measured_slope = false;
};

/// It changes the memory, and leaves the storing to its caller.
class CalibrationState {
 public:
  CalibrationState(const DeviceConfig& config, const Clock& clock, DeviceMemory& memory);

  /// `catalog` is the instrument's as it is set now.
  void note(const CalibrationFinding& finding, const Catalog& catalog);
  /// Begins to count toward the due date, once the clock allows. True if it changed the memory.
  bool mind_date();

  /// For the alarms. Each is empty while all is well.
  [[nodiscard]] std::string failures() const { return told(&PointCalibration::failure); }
  [[nodiscard]] std::string poor_slopes() const { return told(&PointCalibration::poor_slope); }
  [[nodiscard]] std::optional<WallTime> due_at() const;

 private:
  [[nodiscard]] std::string told(std::string PointCalibration::* what) const;
  [[nodiscard]] std::vector<std::string> points_that_fall_due(const Catalog& catalog) const;

  const DeviceConfig& config_;
  const Clock& clock_;
  DeviceMemory& memory_;
};

}  // namespace penstock
