#include "output/alarm_states.h"

namespace penstock {

bool AlarmStates::update(const std::string& device, const AlarmReport& report) {
  auto& alarms = entries_[device];
  Entry* entry = find_named(alarms, report.name);
  if (entry == nullptr) entry = &alarms.emplace_back(Entry{report.name});
  entry->severity = report.severity;
  entry->report = report.state == AlarmState{} ? nullptr : std::make_shared<const AlarmReport>(report);
  return std::exchange(entry->state, report.state) != AlarmState{} || report.state != AlarmState{};
}

void AlarmStates::keep_only(const AlarmsByDevice& alarms) {
  for (auto& device : entries_) {
    std::erase_if(device.second, [&](const Entry& entry) { return !has_alarm(alarms, device.first, entry.name); });
  }
  std::erase_if(entries_, [](const auto& device) { return device.second.empty(); });
}

}  // namespace penstock
