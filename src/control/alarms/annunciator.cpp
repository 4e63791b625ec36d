#include "control/alarms/annunciator.h"

#include <fmt/format.h>

#include "model/pooled.h"
#include "model/text.h"

namespace penstock {
namespace {

/// How soon a step of the clock is noticed, where a date depends on it.
constexpr Duration kClockCheck = 1s;
constexpr Duration kLeastClockStep = 2s;

}  // namespace

Annunciator::Id Annunciator::add(AlarmInfo info, AlarmSource source, const AlarmRules& rules,
                                 std::optional<double> limit) {
  const auto kept = memory_.alarms.find(info.name);
  const AlarmMemory restored = kept != memory_.alarms.end() ? kept->second : AlarmMemory{};
  alarms_.push_back(
      {pooled(std::move(info)), source, limit, AlarmMachine(rules, restored.state), Shelf(restored, clock_)});
  return alarms_.size() - 1;
}

std::vector<std::string> Annunciator::names() const {
  std::vector<std::string> all;
  all.reserve(alarms_.size());
  for (const Alarm& alarm : alarms_) all.push_back(alarm.info->name);
  return all;
}

bool Annunciator::has(std::string_view name) const {
  return std::ranges::any_of(alarms_, [name](const Alarm& alarm) { return alarm.info->name == name; });
}

void Annunciator::restore() {
  alarms_.shrink_to_fit();
  const auto is_gone = [this](const auto& kept) { return !has(kept.first); };
  if (std::erase_if(memory_.alarms, is_gone) > 0) reporter_.remember(memory_);
  for (const Alarm& alarm : alarms_) {
    if (memory_.alarms.contains(alarm.info->name)) report(alarm, nullptr);
  }
}

void Annunciator::announce_quiet_alarms() {
  for (const Alarm& alarm : alarms_) {
    if (!memory_.alarms.contains(alarm.info->name)) report(alarm, nullptr);
  }
}

void Annunciator::report(const Alarm& alarm, const DeviceMemory* to_store, bool rose_or_fell) {
  AlarmReport report{alarm.info->name,     clock_.wall(),       alarm.machine.state(),
                     alarm.info->severity, alarm.source,        {},
                     alarm.limit,          alarm.info->message, rose_or_fell};
  if (const auto kept = memory_.alarms.find(alarm.info->name); kept != memory_.alarms.end()) {
    report.ts = kept->second.changed_at.value_or(report.ts);
    report.value = kept->second.value;
    if (!kept->second.detail.empty()) report.message += ": " + kept->second.detail;
  }
  reporter_.alarm(report, to_store);
}

void Annunciator::report_change(Alarm& alarm, bool rose_or_fell) {
  AlarmMemory& kept = memory_.alarms[alarm.info->name];
  kept.state = alarm.machine.state();
  kept.changed_at = clock_.date();
  kept.shelf_left = alarm.shelf.left(clock_);
  alarm.undated_change = kept.changed_at ? kNever : clock_.now();
  report(alarm, &memory_, rose_or_fell);
}

void Annunciator::observe(Id id, std::optional<bool> cause_present, const Value& value, std::string_view detail) {
  Alarm& alarm = alarms_[id];
  const AlarmState before = alarm.machine.state();
  alarm.machine.observe(cause_present, clock_.now());
  const AlarmState& after = alarm.machine.state();
  if (after == before) return;
  AlarmMemory& kept = memory_.alarms[alarm.info->name];
  if (after.active == before.active && after.acknowledged == before.acknowledged) {
    // A latched alarm looks the same when its cause comes or goes.
    kept.state = after;
    kept.value_at_return = value;
    reporter_.remember(memory_);
    return;
  }
  kept.value = value;
  if (after.active) kept.detail = detail;
  report_change(alarm, true);
}

void Annunciator::raise_anew(Id id, std::string_view detail) {
  alarms_[id].machine.observe(false, clock_.now());
  observe(id, true, {}, detail);
}

void Annunciator::show(Id id, std::string_view cause) {
  observe(id, !cause.empty(), {}, cause);
  if (cause.empty()) return;
  std::string& detail = memory_.alarms[name(id)].detail;
  if (std::exchange(detail, cause) != cause) report_change(alarms_[id]);
}

void Annunciator::suppress(Id id, bool suppressed) {
  Alarm& alarm = alarms_[id];
  if (alarm.machine.state().suppressed == suppressed) return;
  alarm.machine.suppress(suppressed);
  report_change(alarm);
}

void Annunciator::change_limit(Id id, double limit, std::string message) {
  Alarm& alarm = alarms_[id];
  alarm.limit = limit;
  alarm.info = pooled(AlarmInfo{alarm.info->name, alarm.info->severity, std::move(message)});
  report_change(alarm);
}

void Annunciator::set_shelf(Alarm& alarm, Shelf shelf) {
  alarm.shelf = shelf;
  alarm.machine.shelve_until(shelf.date(clock_));
}

Checked<void> Annunciator::carry_out(const Command& command) {
  if (!command.name.empty() && !has(command.name)) {
    const bool means_all = command.action == Action::acknowledge && (command.name == "all" || command.name == "*");
    const std::string advice =
        means_all ? "; to acknowledge all, leave the name out" : did_you_mean(command.name, names());
    return refuse(ErrorCode::unknown_name, fmt::format("there is no alarm {}{}", quote(command.name), advice));
  }
  for (Alarm& alarm : alarms_) {
    if (!command.name.empty() && alarm.info->name != command.name) continue;
    const AlarmState before = alarm.machine.state();
    if (command.action == Action::acknowledge) alarm.machine.acknowledge();
    if (command.action == Action::shelve) set_shelf(alarm, Shelf(command.shelve_for, clock_));
    if (command.action == Action::unshelve) set_shelf(alarm, {});
    const bool has_cleared = alarm.machine.state().active != before.active;
    if (has_cleared) {
      AlarmMemory& kept = memory_.alarms[alarm.info->name];
      kept.value = std::exchange(kept.value_at_return, {});
    }
    if (alarm.machine.state() != before) report_change(alarm, has_cleared);
  }
  return {};
}

void Annunciator::mend_dates(Alarm& alarm) {
  const std::optional<WallTime> shown = alarm.machine.state().shelved_until;
  if (shown && std::chrono::abs(*alarm.shelf.date(clock_) - *shown) >= kLeastClockStep) {
    set_shelf(alarm, alarm.shelf);
    report_change(alarm);
  } else if (alarm.undated_change != kNever) {
    memory_.alarms[alarm.info->name].changed_at = clock_.wall() - (clock_.now() - alarm.undated_change);
    alarm.undated_change = kNever;
    report(alarm, &memory_);
  }
}

Instant Annunciator::keep_time() {
  Instant next = kNever;
  for (Alarm& alarm : alarms_) {
    alarm.shelf.mind(clock_);
    if (alarm.shelf.ends() <= clock_.now()) {
      set_shelf(alarm, {});
      report_change(alarm);
    }
    if (clock_.is_set()) mend_dates(alarm);
    next = std::min(next, alarm.shelf.ends());
  }
  return next != kNever || !clock_.is_set() ? std::min(next, clock_.now() + kClockCheck) : kNever;
}

}  // namespace penstock
