// One alarm's states, after ISA-18.2. It is given the time, and reads no clock.
#pragma once

#include "model/device_memory.h"

namespace penstock {

struct AlarmRules {
  Duration on_delay{};
  Duration off_delay{};
  bool latching = false;
};

class AlarmMachine {
 public:
  AlarmMachine(const AlarmRules& rules, const AlarmState& restored);

  [[nodiscard]] const AlarmState& state() const { return state_; }

  /// Empty is a bad or missing value, which neither raises nor clears. A delay ends only with an observation that
  /// bears it out, and an `off_delay` needs an unbroken run of them.
  void observe(std::optional<bool> cause_present, Instant now);
  /// While suppressed it keeps its state and observes nothing.
  void suppress(bool suppressed);
  void acknowledge();
  void shelve_until(std::optional<WallTime> until) { state_.shelved_until = until; }

 private:
  AlarmRules rules_;
  AlarmState state_;
  /// Since when the observations have differed from `state_.condition`.
  Instant differing_since_ = kNever;
};

}  // namespace penstock
