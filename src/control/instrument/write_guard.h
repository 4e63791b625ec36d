// What every write to a setting must pass, by whatever command or procedure it comes.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"

namespace penstock {

/// Holds a device's settings to the map's `limits`, and to so many writes in any hour, as its memory wears out.
class WriteGuard {
 public:
  WriteGuard(const DeviceConfig& config, const Clock& clock) : config_(config), clock_(clock) {}

  /// Of every setting that the plan writes or zeroes.
  [[nodiscard]] Checked<void> check_limits(const WritePlan& plan) const;
  Checked<void> check_budget(const WritePlan& plan);
  void spend(const WritePlan& plan);

 private:
  [[nodiscard]] Checked<void> check_limit(const WrittenSetting& setting) const;

  const DeviceConfig& config_;
  const Clock& clock_;
  std::map<std::string, std::vector<Instant>> writes_;
};

}  // namespace penstock
