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
  refused_logins_ = short_connections_ = 0;
  broker_ = (broker_ + 1) % brokers_;
  ++failures_;
  // The pause grows only when the whole list has failed.
  return failures_ % brokers_ == 0 ? doubled(failures_ / brokers_ - 1, kLongestPause) : kFirstPause;
}

Duration RetryPlan::login_was_refused() {
  const size_t in_a_row = refused_logins_ + 1;
  const Duration usual = could_not_connect();
  refused_logins_ = in_a_row;
  // While any broker of the list is merely away, its return must not be missed.
  if (failures_ % brokers_ != 0 || in_a_row < brokers_) return usual;
  return std::max(usual, doubled(in_a_row / brokers_ - 1, kLongestPauseAfterRefusedLogin));
}

Duration RetryPlan::went_silent() {
  failures_ = refused_logins_ = short_connections_ = 0;
  broker_ = (broker_ + 1) % brokers_;
  return kFirstPause;
}

Duration RetryPlan::hung_up_for_a_reason() {
  failures_ = refused_logins_ = short_connections_ = 0;
  return kFirstPause;
}

Duration RetryPlan::was_closed(Duration lasted) {
  failures_ = refused_logins_ = 0;
  short_connections_ = lasted < kStableAfter ? short_connections_ + 1 : 0;
  if (pushed_out()) broker_ = (broker_ + 1) % brokers_;
  return doubled(std::max<size_t>(short_connections_, 1) - 1, kLongestPauseWhenPushedOut);
}

}  // namespace penstock
