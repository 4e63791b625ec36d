// The latest state of every alarm, for an output that shows them all at once.
#pragma once

#include "output/output.h"

namespace penstock {

class AlarmStates {
 public:
  struct Entry {
    std::string name;
    Severity severity = Severity::low;
    AlarmState state;
    /// Null while it is quiet.
    std::shared_ptr<const AlarmReport> report;
  };

  /// False when the alarm was quiet and still is.
  bool update(const std::string& device, const AlarmReport& report);
  void keep_only(const AlarmsByDevice& alarms);
  [[nodiscard]] const std::map<std::string, std::vector<Entry>>& by_device() const { return entries_; }

 private:
  std::map<std::string, std::vector<Entry>> entries_;
};

}  // namespace penstock
