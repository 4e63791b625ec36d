#include "messages/alarm_board.h"

namespace penstock {

void AlarmBoard::update(const std::string& device, const AlarmReport& report) {
  const std::scoped_lock lock(mutex_);
  auto& alarms = entries_[device];
  Entry* entry = find_named(alarms, report.name);
  if (entry == nullptr) entry = &alarms.emplace_back(Entry{report.name});
  // Thousands of quiet alarms are announced at the start, and count for nothing.
  const bool counts = entry->state != AlarmState{} || report.state != AlarmState{};
  entry->severity = report.severity;
  entry->state = report.state;
  if (counts) publish_if_changed();
}

void AlarmBoard::keep_only(const std::function<bool(const std::string&, const std::string&)>& wanted) {
  const std::scoped_lock lock(mutex_);
  for (auto& device : entries_) {
    std::erase_if(device.second, [&](const Entry& entry) { return !wanted(device.first, entry.name); });
  }
  std::erase_if(entries_, [](const auto& device) { return device.second.empty(); });
  started_ = true;
  publish_if_changed();
}

AlarmBoard::Entries AlarmBoard::entries() const {
  const std::scoped_lock lock(mutex_);
  return entries_;
}

void AlarmBoard::publish_if_changed() {
  if (!started_) return;
  payload::AlarmSummary summary;
  for (const auto& [device, alarms] : entries_) {
    for (const auto& [name, severity, state] : alarms) {
      summary.suppressed += state.suppressed ? 1 : 0;
      summary.shelved += state.shelved_until ? 1 : 0;
      // Shelving is how an operator puts an alarm out of sight.
      if (state.shelved_until) continue;
      summary.active += state.active ? 1 : 0;
      summary.unacknowledged += state.acknowledged ? 0 : 1;
      if (state.active) summary.highest = std::max(summary.highest.value_or(severity), severity);
    }
  }
  if (summary == std::exchange(published_, summary)) return;
  uplink_.send({topic_, payload::alarm_summary(system_clock().wall(), summary), Delivery::state});
}

}  // namespace penstock
