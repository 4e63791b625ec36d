#pragma once

#include "control/alarms/alarm_machine.h"
#include "model/reporter.h"

namespace penstock {

/// The alarms of one device, or of the gateway: it reports and stores each change, and takes the operator's commands.
class AlarmPanel {
 public:
  AlarmPanel(const Clock& clock, Reporter& reporter, DeviceMemory& memory)
      : clock_(clock), reporter_(reporter), memory_(memory) {}

  using Id = size_t;
  Id add(AlarmInfo info, AlarmSource source, const AlarmRules& rules = {}, std::optional<double> limit = {});
  /// After the last add(): forgets alarms that are no longer there, and reports those that have a past.
  void restore();
  /// Reports the rest, which have never changed.
  void announce_quiet_alarms();

  void observe(Id id, std::optional<bool> cause_present, const Value& value = {}, std::string_view detail = {});
  /// For an event: it calls for a new acknowledgement even while the alarm is still active.
  void raise_anew(Id id, std::string_view detail);
  void suppress(Id id, bool suppressed);
  void change_limit(Id id, double limit, std::string message);
  [[nodiscard]] const AlarmState& state(Id id) const { return alarms_[id].machine.state(); }

  /// acknowledge, shelve or unshelve.
  Checked<void> carry_out(const Command& command);
  /// Ends the shelving that has run out, and gives the time to call again.
  Instant end_shelving();

 private:
  struct Alarm : AlarmInfo {
    AlarmSource source;
    std::optional<double> limit;
    AlarmMachine machine;
  };
  void report_change(const Alarm& alarm);
  void report(const Alarm& alarm, const DeviceMemory* to_store);

  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  std::vector<Alarm> alarms_;
};

}  // namespace penstock
