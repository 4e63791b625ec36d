// When one device is polled while it answers, and when it counts as offline.
#pragma once

#include <algorithm>
#include <cstdint>

#include "model/time.h"

namespace penstock {

class PollPlan {
 public:
  PollPlan(Instant start, Duration interval) : interval_(interval), due_(start) {}

  [[nodiscard]] bool offline() const { return offline_; }
  [[nodiscard]] bool failing() const { return failed_polls_ > 0; }
  [[nodiscard]] Instant due() const { return std::min(due_, extra_); }

  /// The poll's first request is on the wire. Gives the slots that went by unused.
  uint64_t began(Instant now);
  void succeeded(Instant now);
  /// True when this failure takes the device offline.
  bool failed(Instant now);
  /// True when it was not offline before.
  bool force_offline();
  /// Makes a poll that is seconds away due now. The grid moves with it.
  void bring_forward(Instant now);
  /// One poll besides those of the grid, which stays as it is. The next poll to begin counts for it.
  void add_poll(Instant due) { extra_ = due; }

 private:
  Duration interval_;
  Instant due_;
  Instant extra_ = kNever;
  int failed_polls_ = 0;
  bool offline_ = false;
};

}  // namespace penstock
