#include "poll/poll_plan.h"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

constexpr int kFailuresToOffline = 3;
constexpr Duration kFirstBackOff = 1s;
/// A probe every 25 times its cost takes 4% of the line.
constexpr int kProbeSpacing = 25;
constexpr Duration kShortestProbePeriod = 2s;
/// Leaves room to read a returning device within 15 s.
constexpr Duration kLongestProbePeriod = 13s;

}  // namespace

uint64_t PollPlan::began(Instant now) {
  if (offline_ || interval_ == 0s) {
    due_ = now + interval_;
    return 0;
  }
  const auto missed = (now - due_) / interval_;
  due_ += (missed + 1) * interval_;
  return static_cast<uint64_t>(missed);
}

void PollPlan::succeeded(Instant now) {
  failed_polls_ = 0;
  offline_ = false;
  spare_probe_at_ = kNever;
  if (interval_ == 0s) due_ = now;
}

bool PollPlan::failed(Instant now, Duration exchange_cost) {
  probe_cost_ = exchange_cost;
  if (interval_ == 0s) due_ = now;
  failed_polls_ = std::min(failed_polls_ + 1, kFailuresToOffline);
  return failed_polls_ == kFailuresToOffline && force_offline(now);
}

bool PollPlan::force_offline(Instant now) {
  const Duration period = std::clamp(probe_cost_ * kProbeSpacing, kShortestProbePeriod, kLongestProbePeriod);
  failed_polls_ = kFailuresToOffline;
  back_off_ = offline_ ? std::min(back_off_ * 2, period) : kFirstBackOff;
  spare_probe_at_ = now + back_off_;
  due_ = now + period;
  return !std::exchange(offline_, true);
}

void PollPlan::bring_forward(Instant now) {
  if (!offline_ && due_ > now + kShortestProbePeriod) due_ = now;
}

void PollPlan::probe_at_once(Instant now) {
  if (!offline_) return;
  due_ = spare_probe_at_ = now;
  back_off_ = kFirstBackOff / 2;
}

}  // namespace penstock
