// Which broker to try next, and after what pause.
#pragma once

#include <cstddef>

#include "model/broker_session.h"
#include "outbox/suspects.h"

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
  Duration after(const ConnectFailure& failure) {
    return failure.kind == ConnectFailure::Kind::login_refused ? login_was_refused() : could_not_connect();
  }
  Duration went_silent();
  /// The broker is sound, but is of no use just now.
  Duration move_on() { return went_silent(); }
  Duration was_closed(Duration lasted, HangUp::Cause cause = HangUp::Cause::unknown);

  /// The broker keeps accepting us and hanging up, as it does when another client has our id.
  [[nodiscard]] bool pushed_out() const { return pushed_out_; }
  /// It may also do so for the rate at which the retained state comes.
  [[nodiscard]] std::optional<Duration> slow_start() const;

 private:
  size_t brokers_;
  size_t broker_ = 0;
  size_t failures_ = 0;
  size_t refused_logins_ = 0;
  /// In a row, less those that a message has explained.
  size_t short_connections_ = 0;
  bool pushed_out_ = false;
};

/// A broker that limits the rate of messages also limits that of connects.
inline Duration least_pause_for(const BrokerSettings& broker) { return broker.max_messages_per_second ? 1s : 0s; }

}  // namespace penstock
