#include "model/summary.h"

#include <algorithm>

namespace penstock {

Period period_around(WallTime time, Duration length) {
  const WallTime from = time - (time.time_since_epoch() % length + length) % length;
  return {from, from + length};
}

Tally& Tally::operator+=(const Tally& other) {
  polls += other.polls;
  lowest = std::min(lowest, other.lowest);
  highest = std::max(highest, other.highest);
  sum += other.sum;
  covered += other.covered;
  return *this;
}

Value Tally::mean() const {
  if (polls == 0) return {};
  const int decimals = std::max(decimals_of(lowest), decimals_of(highest)) + 2;
  return std::clamp(round_decimal(sum / static_cast<double>(polls), decimals), lowest, highest);
}

double Tally::share_of(Duration length) const {
  constexpr double kSteps = 10'000;
  if (length <= 0s) return 0;
  // The record keeps whole milliseconds.
  if (covered + 1ms >= length) return 1;
  return std::max(std::floor(to_seconds(covered) / to_seconds(length) * kSteps + 1e-6), polls > 0 ? 1.0 : 0.0) / kSteps;
}

int decimals_of(double value) {
  constexpr int kMost = 15;
  int decimals = 0;
  while (decimals < kMost && round_decimal(value, decimals) != value) ++decimals;
  return decimals;
}

}  // namespace penstock
