// A clock that knows when its wall time cannot be right.
#pragma once

#include <algorithm>
#include <atomic>

#include "model/time.h"

namespace penstock {

/// Safe from any thread.
class CheckedClock final : public Clock {
 public:
  CheckedClock(const Clock& base, WallTime built) : base_(base), built_(built), earliest_(built) {}

  [[nodiscard]] Instant now() const override { return base_.now(); }
  [[nodiscard]] WallTime wall() const override { return base_.wall(); }
  [[nodiscard]] bool is_set() const override { return wall() >= earliest_.load(); }

  [[nodiscard]] WallTime built() const { return built_; }
  /// `newest` has been, so much earlier times are wrong from here on. It replaces what was known before.
  void has_been(WallTime newest) { earliest_ = std::max(built_, newest - kLongestTrim); }

 private:
  /// A time service may set a sound clock back by this much.
  static constexpr Duration kLongestTrim = 1min;

  const Clock& base_;
  const WallTime built_;
  std::atomic<WallTime> earliest_;
};

}  // namespace penstock
