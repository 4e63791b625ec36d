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
  pushed_out_ = false;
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
  pushed_out_ = false;
  broker_ = (broker_ + 1) % brokers_;
  return kFirstPause;
}

Duration RetryPlan::was_closed(Duration lasted, HangUp::Cause cause) {
  failures_ = refused_logins_ = 0;
  if (lasted >= kStableAfter) {
    short_connections_ = 0;
  } else if (cause == HangUp::Cause::message && !pushed_out_) {
    // It took two to find it.
    short_connections_ -= std::min<size_t>(short_connections_, 2);
  } else {
    ++short_connections_;
  }
  pushed_out_ = short_connections_ >= (pushed_out_ || cause == HangUp::Cause::unknown ? 3 : 5);
  if (pushed_out_) broker_ = (broker_ + 1) % brokers_;
  return doubled(std::max<size_t>(short_connections_, 1) - 1, kLongestPauseWhenPushedOut);
}

std::optional<Duration> RetryPlan::slow_start() const {
  if (!pushed_out_) return std::nullopt;
  return 2s * static_cast<int>(std::min<size_t>(short_connections_ - 2, 4));
}

}  // namespace penstock
