#include "broker/retry_plan.h"

#include <algorithm>

namespace penstock {
namespace {

constexpr Duration kFirstPause = 200ms;
constexpr Duration kLongestPause = 5s;
constexpr Duration kLongestPauseWhenPushedOut = 10s;
constexpr Duration kLongestPauseAfterRefusedLogin = 5min;

Duration doubled(size_t times, Duration longest) {
  return std::min<Duration>(kFirstPause * (1U << std::min<size_t>(times, 11)), longest);
}

}  // namespace

Duration RetryPlan::could_not_connect() {
  short_connections_ = 0;
  broker_ = (broker_ + 1) % brokers_;
  ++failures_;
  // The pause grows only when the whole list has failed.
  return failures_ % brokers_ == 0 ? doubled(failures_ / brokers_ - 1, kLongestPause) : kFirstPause;
}

Duration RetryPlan::login_was_refused() {
  const Duration usual = could_not_connect();
  const size_t rounds = refused_logins_++ / brokers_;
  return failures_ % brokers_ == 0 ? doubled(rounds, kLongestPauseAfterRefusedLogin) : usual;
}

Duration RetryPlan::went_silent() {
  failures_ = refused_logins_ = short_connections_ = 0;
  broker_ = (broker_ + 1) % brokers_;
  return kFirstPause;
}

Duration RetryPlan::was_closed(Duration lasted) {
  failures_ = refused_logins_ = 0;
  short_connections_ = lasted < kStableAfter ? short_connections_ + 1 : 0;
  if (pushed_out()) broker_ = (broker_ + 1) % brokers_;
  return doubled(std::max<size_t>(short_connections_, 1) - 1, kLongestPauseWhenPushedOut);
}

}  // namespace penstock
