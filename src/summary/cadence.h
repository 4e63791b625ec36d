// For how long a poll stands for the water.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "model/time.h"

namespace penstock {

/// A poll stands until the next is overdue. That goes by the pace that the line keeps, as a full one is slower than
/// the map asks.
class Cadence {
 public:
  Duration hold_of_poll(Instant now, Duration interval) {
    if (last_poll_) earlier_spacing_ = std::exchange(spacing_, now - *last_poll_);
    last_poll_ = now;
    // The shorter of two, so that one stall does not pass for the pace.
    const Duration pace = std::max(interval, std::min(spacing_, earlier_spacing_));
    return pace + std::max(pace / 2, kLeastSlack);
  }
  /// The time until the next answer then tells nothing of the pace.
  void poll_failed() { last_poll_.reset(); }

 private:
  static constexpr Duration kLeastSlack = 250ms;

  std::optional<Instant> last_poll_;
  Duration spacing_ = 1s;
  Duration earlier_spacing_ = 1s;
};

}  // namespace penstock
