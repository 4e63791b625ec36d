#include "broker/subscription_plan.h"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

constexpr Duration kFirstSubscribePause = 10s;
/// A try may cost the connection, and some sites deny commands on purpose.
constexpr Duration kLongestSubscribePause = 1h;

}  // namespace

SubscriptionPlan::SubscriptionPlan(const std::vector<std::string>& filters) {
  for (const std::string& filter : filters) filters_[filter] = {};
}

void SubscriptionPlan::start(Instant now) {
  for (auto& [filter, state] : filters_) {
    state.is_granted = false;
    if (state.hang_ups == 0) state.next_try = {};
    // By then a twin would have pushed us out again, with no subscription to blame.
    if (state.hang_ups == 1) state.next_try = now + 2s;
  }
}

std::vector<std::string> SubscriptionPlan::due(Instant now) const {
  std::vector<std::string> filters;
  for (const auto& [filter, state] : filters_) {
    if (!state.is_granted && now >= state.next_try) filters.push_back(filter);
  }
  return filters;
}

bool SubscriptionPlan::granted(const std::string& filter) {
  return std::exchange(filters_.at(filter), {.is_granted = true}).pause > 0s;
}

void SubscriptionPlan::refused(const std::string& filter, Instant now) {
  State& state = filters_.at(filter);
  state.pause = std::clamp(state.pause * 2, kFirstSubscribePause, kLongestSubscribePause);
  state.next_try = now + state.pause;
}

bool SubscriptionPlan::hung_up(const std::string& filter, Instant now) {
  if (++filters_.at(filter).hang_ups < 2) return false;
  refused(filter, now);
  return true;
}

void SubscriptionPlan::end_pauses() {
  for (auto& [filter, state] : filters_) state.next_try = {};
}

}  // namespace penstock
