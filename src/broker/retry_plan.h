// Which broker to try next, and after what pause.
#pragma once

#include <cstddef>

#include "model/time.h"

namespace penstock {

class RetryPlan {
 public:
  /// A connection that has lasted this long was not pushed out by a twin, whose pauses are shorter.
  static constexpr Duration kStableAfter = 15s;

  explicit RetryPlan(size_t brokers) : brokers_(brokers) {}

  [[nodiscard]] size_t broker() const { return broker_; }
  /// Each returns the pause before the next try.
  Duration could_not_connect();
  Duration login_was_refused();
  Duration went_silent();
  /// At a message or a subscription, which is dealt with elsewhere.
  Duration hung_up_for_a_reason();
  Duration was_closed(Duration lasted);

  /// The broker keeps accepting us and hanging up, as it does when another client has our id.
  [[nodiscard]] bool pushed_out() const { return short_connections_ >= 3; }

 private:
  size_t brokers_;
  size_t broker_ = 0;
  size_t failures_ = 0;
  size_t refused_logins_ = 0;
  size_t short_connections_ = 0;
};

}  // namespace penstock
