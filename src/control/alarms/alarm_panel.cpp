#include "control/alarms/alarm_panel.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {

AlarmPanel::Id AlarmPanel::add(AlarmInfo info, AlarmSource source, const AlarmRules& rules,
                               std::optional<double> limit) {
  const auto kept = memory_.alarms.find(info.name);
  const AlarmState restored = kept != memory_.alarms.end() ? kept->second.state : AlarmState{};
  alarms_.push_back({std::move(info), source, limit, AlarmMachine(rules, restored, clock_.now(), clock_.wall())});
  return alarms_.size() - 1;
}

void AlarmPanel::restore() {
  alarms_.shrink_to_fit();
  const auto is_gone = [this](const auto& kept) { return find_named(alarms_, kept.first) == nullptr; };
  if (std::erase_if(memory_.alarms, is_gone) > 0) reporter_.remember(memory_);
  for (const Alarm& alarm : alarms_) {
    if (memory_.alarms.contains(alarm.name)) report(alarm, nullptr);
  }
}

void AlarmPanel::announce_quiet_alarms() {
  for (const Alarm& alarm : alarms_) {
    if (!memory_.alarms.contains(alarm.name)) report(alarm, nullptr);
  }
}

void AlarmPanel::report(const Alarm& alarm, const DeviceMemory* to_store) {
  AlarmReport report{alarm.name, clock_.wall(), alarm.machine.state(), alarm.severity, alarm.source,
                     {},         alarm.limit,   alarm.message};
  if (const auto kept = memory_.alarms.find(alarm.name); kept != memory_.alarms.end()) {
    report.ts = kept->second.changed_at;
    report.value = kept->second.value;
    if (!kept->second.detail.empty()) report.message += ": " + kept->second.detail;
  }
  reporter_.alarm(report, to_store);
}

void AlarmPanel::report_change(const Alarm& alarm) {
  AlarmMemory& kept = memory_.alarms[alarm.name];
  kept.state = alarm.machine.state();
  kept.changed_at = clock_.wall();
  report(alarm, &memory_);
}

void AlarmPanel::observe(Id id, std::optional<bool> cause_present, const Value& value, std::string_view detail) {
  Alarm& alarm = alarms_[id];
  const AlarmState before = alarm.machine.state();
  alarm.machine.observe(cause_present, clock_.now());
  const AlarmState& after = alarm.machine.state();
  if (after == before) return;
  AlarmMemory& kept = memory_.alarms[alarm.name];
  if (after.active == before.active && after.acknowledged == before.acknowledged) {
    // A latched alarm looks the same when its cause comes or goes.
    kept.state = after;
    reporter_.remember(memory_);
    return;
  }
  kept.value = value;
  if (after.active) kept.detail = detail;
  report_change(alarm);
}

void AlarmPanel::raise_anew(Id id, std::string_view detail) {
  alarms_[id].machine.observe(false, clock_.now());
  observe(id, true, {}, detail);
}

void AlarmPanel::suppress(Id id, bool suppressed) {
  Alarm& alarm = alarms_[id];
  if (alarm.machine.state().suppressed == suppressed) return;
  alarm.machine.suppress(suppressed);
  report_change(alarm);
}

void AlarmPanel::change_limit(Id id, double limit, std::string message) {
  alarms_[id].limit = limit;
  alarms_[id].message = std::move(message);
  report_change(alarms_[id]);
}

Checked<void> AlarmPanel::carry_out(const Command& command) {
  Alarm* alarm = find_named(alarms_, command.name);
  if (alarm == nullptr) {
    return refuse(ErrorCode::unknown_name, fmt::format("there is no alarm {}{}", quote(command.name),
                                                       did_you_mean(command.name, names_of(alarms_))));
  }
  const AlarmState before = alarm->machine.state();
  if (command.action == Action::acknowledge) alarm->machine.acknowledge();
  if (command.action == Action::shelve) alarm->machine.shelve(command.shelve_for, clock_.now(), clock_.wall());
  if (command.action == Action::unshelve) alarm->machine.unshelve();
  if (alarm->machine.state() != before) report_change(*alarm);
  return {};
}

Instant AlarmPanel::end_shelving() {
  Instant next = kNever;
  for (Alarm& alarm : alarms_) {
    if (alarm.machine.shelf_ends() <= clock_.now()) {
      alarm.machine.unshelve();
      report_change(alarm);
    }
    next = std::min(next, alarm.machine.shelf_ends());
  }
  return next;
}

}  // namespace penstock
