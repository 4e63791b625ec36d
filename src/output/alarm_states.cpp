#include "output/alarm_states.h"

namespace penstock {

bool AlarmStates::update(const std::string& device, const AlarmReport& report) {
  const bool is_quiet = report.state == AlarmState{};
  if (is_quiet && state_of(device, report.name) == AlarmState{}) return false;
  std::vector<AlarmReport>& reports = reports_[device];
  std::erase_if(reports, [&report](const AlarmReport& known) { return known.name == report.name; });
  if (!is_quiet) reports.push_back(report);
  return true;
}

void AlarmStates::keep_only(const AlarmsByDevice& alarms) {
  for (auto& device : reports_)
    std::erase_if(device.second,
                  [&](const AlarmReport& report) { return !has_alarm(alarms, device.first, report.name); });
  std::erase_if(reports_, [](const auto& device) { return device.second.empty(); });
}

AlarmState AlarmStates::state_of(const std::string& device, std::string_view name) const {
  const auto reports = reports_.find(device);
  const AlarmReport* report = reports != reports_.end() ? find_named(reports->second, name) : nullptr;
  return report != nullptr ? report->state : AlarmState{};
}

}  // namespace penstock
