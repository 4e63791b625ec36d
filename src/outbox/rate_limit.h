// Spaces messages evenly, so that no second holds more than a given number.
#pragma once

#include <algorithm>
#include <optional>

#include "model/time.h"

namespace penstock {

class RateLimit {
 public:
  void set(std::optional<int> per_second) {
    // Those of one wake-up leave together. The second is a little long, as the network bunches them too.
    const int together = std::max(per_second.value_or(0) / 50, 1);
    spacing_ = per_second ? Duration(1020ms) / (*per_second - together + 1) : 0s;
    credit_ = spacing_ * (together - 1);
  }

  [[nodiscard]] Instant free_at() const { return paid_until_ - credit_; }
  void count(Instant now) { paid_until_ = std::max(paid_until_, now) + spacing_; }

 private:
  Duration spacing_{};
  Duration credit_{};
  Instant paid_until_;
};

}  // namespace penstock
