// When an alarm's shelving ends, whatever becomes of the wall clock.
#pragma once

#include <algorithm>

#include "model/device_memory.h"

namespace penstock {

/// It runs on the steady clock. The date is for showing, and for carrying it over a restart.
class Shelf {
 public:
  Shelf() = default;
  Shelf(Duration duration, const Clock& clock) : ends_(clock.now() + duration) {}
  Shelf(const AlarmMemory& kept, const Clock& clock) {
    if (!kept.state.shelved_until) return;
    ends_ = clock.now() + kept.shelf_left;
    if (kept.changed_at) kept_date_ = kept.state.shelved_until;
    // Else its date is from a clock that was not set. If this one is, there is no telling how long ago that was.
    if (!kept_date_ && clock.is_set()) ends_ = clock.now();
    mind(clock);
  }

  /// Takes off the time for which the gateway was down, as soon as the clock can tell that.
  void mind(const Clock& clock) {
    if (!kept_date_ || !clock.is_set()) return;
    ends_ = std::min(ends_, clock.now() + std::max<Duration>(*kept_date_ - clock.wall(), 0s));
    kept_date_.reset();
  }

  [[nodiscard]] Instant ends() const { return ends_; }
  [[nodiscard]] Duration left(const Clock& clock) const { return ends_ == kNever ? 0s : ends_ - clock.now(); }
  [[nodiscard]] std::optional<WallTime> date(const Clock& clock) const {
    if (ends_ == kNever) return std::nullopt;
    return kept_date_ ? *kept_date_ : clock.wall() + left(clock);
  }

 private:
  Instant ends_ = kNever;
  std::optional<WallTime> kept_date_;
};

}  // namespace penstock
