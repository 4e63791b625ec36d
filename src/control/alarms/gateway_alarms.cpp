#include "control/alarms/gateway_alarms.h"

#include "control/verdict.h"

namespace penstock {
namespace {

enum GatewayAlarm : AlarmPanel::Id { kDropping, kStoreFault, kFirstPort };

/// Drops come in batches, so the alarm outlasts the pauses between them.
constexpr Duration kDroppingEnds = 1min;

}  // namespace

std::vector<AlarmInfo> gateway_alarms_of(const std::vector<std::string>& ports) {
  std::vector<AlarmInfo> alarms{
      {"outbox_dropping", Severity::critical, "The outbox is full, and the oldest data is being lost"},
      {"store_fault", Severity::high, "The database has a problem"}};
  for (const std::string& port : ports)
    alarms.push_back({"port_down_" + port, Severity::high, "Port " + port + " is out of use"});
  return alarms;
}

GatewayAlarms::GatewayAlarms(const std::vector<std::string>& ports, const Clock& clock, Reporter& reporter,
                             DeviceMemory memory)
    : ports_(ports), clock_(clock), reporter_(reporter), memory_(std::move(memory)), panel_(clock, reporter, memory_) {
  AlarmPanel::Id id = 0;
  for (AlarmInfo& alarm : gateway_alarms_of(ports)) {
    panel_.add(std::move(alarm), AlarmSource::communication, {.off_delay = id++ == kDropping ? kDroppingEnds : 0s});
  }
  panel_.restore();
  panel_.announce_quiet_alarms();
}

void GatewayAlarms::observe_port(const std::string& name, PortState state, const std::string& problem) {
  const auto port = std::ranges::find(ports_, name);
  if (port == ports_.end()) return;
  panel_.observe(kFirstPort + static_cast<size_t>(port - ports_.begin()), state != PortState::up, {}, problem);
}

void GatewayAlarms::observe_outbox(uint64_t dropped, const std::string& store_problem) {
  if (dropped_) panel_.observe(kDropping, dropped > *dropped_, dropped);
  dropped_ = dropped;
  panel_.observe(kStoreFault, !store_problem.empty(), {}, store_problem);
}

void GatewayAlarms::submit(const Command& command) {
  const bool for_alarm =
      command.action == Action::acknowledge || command.action == Action::shelve || command.action == Action::unshelve;
  const Checked<void> carried_out =
      for_alarm ? panel_.carry_out(command)
                : refuse(ErrorCode::not_allowed, "the gateway itself takes only acknowledge, shelve and unshelve");
  if (carried_out)
    reporter_.audit({.ts = clock_.wall(), .id = command.id, .action = command.action, .name = command.name});
  reporter_.result(
      (carried_out ? Verdict() : Verdict::rejected(carried_out.error())).result_of(command, clock_.wall()));
}

}  // namespace penstock
