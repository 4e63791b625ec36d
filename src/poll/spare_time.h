// How late a port's waits may end. Ports that need not be punctual wake together, which takes less CPU.
#pragma once

#include <algorithm>

#include "model/time.h"

namespace penstock {

class SpareTime {
 public:
  /// The line had nothing to do. It has time to spare for as long again.
  void rested(Instant from, Instant to) { until_ = std::min(std::max(until_, from) + 2 * (to - from), to + kLongest); }

  /// None on a line that is more than half busy, where it would slow the polls down.
  [[nodiscard]] Duration lateness_allowed(Instant now) const { return now < until_ ? kLateness : Duration{}; }

 private:
  static constexpr Duration kLongest = 1s;
  static constexpr Duration kLateness = 400us;
  Instant until_;
};

}  // namespace penstock
