#include "control/alarms/alarm_machine.h"

#include <algorithm>

namespace penstock {

AlarmMachine::AlarmMachine(const AlarmRules& rules, const AlarmState& restored) : rules_(rules), state_(restored) {
  if (!rules_.latching) state_.active = state_.condition;
}

void AlarmMachine::observe(std::optional<bool> cause_present, Instant now) {
  if (!cause_present && state_.condition) differing_since_ = kNever;
  if (!cause_present || state_.suppressed) return;
  if (*cause_present == state_.condition) {
    differing_since_ = kNever;
    return;
  }
  differing_since_ = std::min(differing_since_, now);
  if (now - differing_since_ < (*cause_present ? rules_.on_delay : rules_.off_delay)) return;
  differing_since_ = kNever;
  state_.condition = *cause_present;
  if (state_.condition) state_.acknowledged = false;
  state_.active = state_.condition || (rules_.latching && !state_.acknowledged);
}

void AlarmMachine::suppress(bool suppressed) {
  if (suppressed) differing_since_ = kNever;
  state_.suppressed = suppressed;
}

void AlarmMachine::acknowledge() {
  state_.acknowledged = true;
  state_.active = state_.condition;
}

}  // namespace penstock
