// When one device is polled: on a fixed grid while it answers, and by rare probes once it is offline.
#pragma once

#include <cstdint>

#include "model/time.h"

namespace penstock {

class PollPlan {
 public:
  PollPlan(Instant start, Duration interval) : interval_(interval), due_(start) {}

  [[nodiscard]] bool offline() const { return offline_; }
  [[nodiscard]] bool failing() const { return failed_polls_ > 0; }
  [[nodiscard]] Instant due() const { return due_; }
  /// While offline: from when a probe may use time that nobody else wants.
  [[nodiscard]] Instant spare_probe_at() const { return spare_probe_at_; }
  /// What the last unanswered exchange cost the line.
  [[nodiscard]] Duration probe_cost() const { return probe_cost_; }

  /// The poll's first request is on the wire. Gives the slots that went by unused.
  uint64_t began(Instant now);
  void succeeded(Instant now);
  /// True when this failure takes the device offline.
  bool failed(Instant now, Duration exchange_cost);
  /// True when it was not offline before.
  bool force_offline(Instant now);
  void probe_at_once(Instant now);
  /// Makes a poll that is seconds away due now. The grid moves with it.
  void bring_forward(Instant now);

 private:
  Duration interval_;
  Instant due_;
  int failed_polls_ = 0;
  bool offline_ = false;
  Duration back_off_{};
  Duration probe_cost_{};
  Instant spare_probe_at_ = kNever;
};

}  // namespace penstock
