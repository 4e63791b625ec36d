#include "control/alarms/gateway_alarms.h"

#include "control/result/result.h"
#include "model/reserved_names.h"

namespace penstock {
namespace {

enum GatewayAlarm : Annunciator::Id { kDropping, kStoreFault, kClockUnset, kFirstPort };

/// Drops come in batches, so the alarm outlasts the pauses between them.
constexpr Duration kDroppingEnds = 1min;
constexpr Duration kStoreTimeEvery = 1h;

}  // namespace

std::vector<AlarmInfo> gateway_alarms_of(const std::vector<std::string>& ports) {
  std::vector<AlarmInfo> alarms{
      {"outbox_dropping", Severity::critical, "The outbox is full, and the oldest data is being lost"},
      {"store_fault", Severity::high, "The database has a problem"},
      {std::string(kClockUnsetAlarm), Severity::high, "The clock is wrong, and so is every time stamp"}};
  for (const std::string& port : ports)
    alarms.push_back({std::string(kPortDownAlarm) + port, Severity::high, "Port " + port + " is out of use"});
  return alarms;
}

std::optional<WallTime> newest_date_in(const DeviceMemory& memory) {
  std::optional<WallTime> newest = memory.calibrated_at;
  for (const auto& [name, alarm] : memory.alarms) newest = std::max(newest, alarm.changed_at);
  return newest;
}

GatewayAlarms::GatewayAlarms(const std::vector<std::string>& ports, CheckedClock& clock, Reporter& reporter,
                             DeviceMemory memory, const std::string& store_problem)
    : ports_(ports),
      clock_(clock),
      reporter_(reporter),
      memory_(std::move(memory)),
      annunciator_(clock, reporter, memory_) {
  if (memory_.newest_time) clock_.has_been(*memory_.newest_time);
  Annunciator::Id id = 0;
  for (AlarmInfo& alarm : gateway_alarms_of(ports)) {
    annunciator_.add(std::move(alarm), AlarmSource::communication,
                     {.off_delay = id++ == kDropping ? kDroppingEnds : 0s});
  }
  annunciator_.restore();
  if (!store_problem.empty()) annunciator_.observe(kStoreFault, true, {}, store_problem);
  keep_time();
  annunciator_.announce_quiet_alarms();
}

void GatewayAlarms::keep_time() {
  if (const auto date = clock_.date()) {
    memory_.newest_time = std::max(memory_.newest_time, date);
    clock_.has_been(*memory_.newest_time);
    if (*date - stored_time_ >= kStoreTimeEvery) store_time();
    annunciator_.observe(kClockUnset, false);
  } else if (clock_.wall() < clock_.built()) {
    annunciator_.show(kClockUnset, "it is earlier than this program, which was built on " +
                                       format_time(clock_.built()).substr(0, 10));
  } else {
    annunciator_.show(kClockUnset,
                      "it is earlier than " + format_time(*memory_.newest_time) +
                          ", which it has shown before; if it is right now, acknowledge this alarm by name");
  }
  annunciator_.keep_time();
}

void GatewayAlarms::store_time() {
  stored_time_ = clock_.wall();
  reporter_.remember(memory_);
}

void GatewayAlarms::observe_port(const std::string& name, PortState state, const std::string& problem) {
  const auto port = std::ranges::find(ports_, name);
  if (port == ports_.end()) return;
  annunciator_.observe(kFirstPort + static_cast<size_t>(port - ports_.begin()), state != PortState::up, {}, problem);
}

void GatewayAlarms::observe_outbox(uint64_t dropped, const std::string& store_problem) {
  if (dropped_) annunciator_.observe(kDropping, dropped > *dropped_, dropped);
  dropped_ = dropped;
  annunciator_.observe(kStoreFault, !store_problem.empty(), {}, store_problem);
}

void GatewayAlarms::submit(const Command& command) {
  const bool for_alarm =
      command.action == Action::acknowledge || command.action == Action::shelve || command.action == Action::unshelve;
  const Checked<void> carried_out =
      for_alarm ? annunciator_.carry_out(command)
                : refuse(ErrorCode::not_allowed, "the gateway itself takes only acknowledge, shelve and unshelve");
  if (carried_out) {
    reporter_.audit({.ts = clock_.wall(),
                     .id = command.id,
                     .action = command.action,
                     .name = command.name,
                     .signature = command.signature});
  }
  // Else a clock that once ran years ahead would count as wrong for those years.
  const bool vouches = command.action == Action::acknowledge && command.name == annunciator_.name(kClockUnset);
  if (vouches && !clock_.is_set() && clock_.wall() >= clock_.built()) {
    memory_.newest_time = clock_.wall();
    clock_.has_been(*memory_.newest_time);
    store_time();
    keep_time();
  }
  reporter_.result(
      (carried_out ? Result() : Result::rejected(carried_out.error())).as_answer_to(command, clock_.wall()));
}

}  // namespace penstock
