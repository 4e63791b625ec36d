// Tells when a device that answers has stopped measuring.
#pragma once

#include "config/map/bus_map.h"
#include "model/reporter.h"

namespace penstock {

/// Watches each point that has a limit alarm, and all measurements together.
class LossWatch {
 public:
  explicit LossWatch(const DeviceConfig& config);

  /// What is lost, or empty text when nothing is. No answer while it is too early to say.
  /// `excused`: the sensor is away for a known reason and a limited time.
  std::optional<std::string> judge(const Reading& reading, bool excused, Instant now);

 private:
  struct Gap {
    /// Empty for all measurements together.
    std::string name;
    Instant since = kNever;
    int polls = 0;
  };
  std::vector<Gap> gaps_;
};

}  // namespace penstock
