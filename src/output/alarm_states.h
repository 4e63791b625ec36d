// The alarms that are not quiet, for an output that shows them all at once.
#pragma once

#include "output/output.h"

namespace penstock {

class AlarmStates {
 public:
  /// False when the alarm was quiet and still is.
  bool update(const std::string& device, const AlarmReport& report);
  void keep_only(const AlarmsByDevice& alarms);
  [[nodiscard]] AlarmState state_of(const std::string& device, std::string_view name) const;
  [[nodiscard]] const std::map<std::string, std::vector<AlarmReport>>& by_device() const { return reports_; }

 private:
  std::map<std::string, std::vector<AlarmReport>> reports_;
};

}  // namespace penstock
