#include "poll/poll_plan.h"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

constexpr int kFailuresToOffline = 3;
constexpr Duration kSoonEnough = 2s;

}  // namespace

uint64_t PollPlan::began(Instant now) {
  const bool is_extra = std::exchange(extra_, kNever) != kNever && now < due_;
  if (offline_ || interval_ == 0s) {
    due_ = now + interval_;
    return 0;
  }
  if (is_extra) return 0;
  const auto missed = (now - due_) / interval_;
  due_ += (missed + 1) * interval_;
  return static_cast<uint64_t>(missed);
}

void PollPlan::succeeded(Instant now) {
  failed_polls_ = 0;
  offline_ = false;
  if (interval_ == 0s) due_ = now;
}

bool PollPlan::failed(Instant now) {
  if (interval_ == 0s) due_ = now;
  failed_polls_ = std::min(failed_polls_ + 1, kFailuresToOffline);
  return failed_polls_ == kFailuresToOffline && force_offline();
}

bool PollPlan::force_offline() {
  failed_polls_ = kFailuresToOffline;
  return !std::exchange(offline_, true);
}

void PollPlan::bring_forward(Instant now) {
  if (!offline_ && due_ > now + kSoonEnough) due_ = now;
}

}  // namespace penstock
