// The alarms of one device, or of the gateway: it reports and stores each change, and takes the operator's commands.
#pragma once

#include "control/alarms/alarm_machine.h"
#include "control/alarms/shelf.h"
#include "model/reporter.h"

namespace penstock {

class Annunciator {
 public:
  Annunciator(const Clock& clock, Reporter& reporter, DeviceMemory& memory)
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
  /// For an alarm that is active exactly while there is a `cause` to tell.
  void show(Id id, std::string_view cause);
  void suppress(Id id, bool suppressed);
  void change_limit(Id id, double limit, std::string message);
  [[nodiscard]] const AlarmState& state(Id id) const { return alarms_[id].machine.state(); }

  [[nodiscard]] const std::string& name(Id id) const { return alarms_[id].info->name; }

  /// acknowledge, shelve or unshelve. With no name, it acknowledges all.
  Checked<void> carry_out(const Command& command);
  /// Ends the shelving that has run out, mends dates after a step of the clock, and gives the time to call again.
  Instant keep_time();

 private:
  struct Alarm {
    std::shared_ptr<const AlarmInfo> info;
    AlarmSource source;
    std::optional<double> limit;
    AlarmMachine machine;
    Shelf shelf;
    /// When it last changed, while that has no date.
    Instant undated_change = kNever;
  };
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] bool has(std::string_view name) const;
  void set_shelf(Alarm& alarm, Shelf shelf);
  void mend_dates(Alarm& alarm);
  void report_change(Alarm& alarm, bool rose_or_fell = false);
  void report(const Alarm& alarm, const DeviceMemory* to_store, bool rose_or_fell = false);

  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  std::vector<Alarm> alarms_;
};

}  // namespace penstock
