#include "sparkplug/pace.h"

#include <algorithm>
#include <utility>

namespace penstock::sparkplug {
namespace {

constexpr size_t kLiveWindow = size_t{32} << 10;
constexpr size_t kBulkWindow = size_t{8} << 10;
constexpr Duration kQuestionPeriod = 1s;
/// The sender looks only so often.
constexpr Duration kBurst = 100ms;

}  // namespace

Pace::Pace(std::optional<int> messages_per_second, Instant now)
    : spacing_(messages_per_second ? (Duration(1s) + kBurst) / *messages_per_second + 1ns : Duration()),
      busy_until_(now) {}

bool Pace::allows_live(Instant now) const {
  return unconfirmed_bytes_ < kLiveWindow && busy_until_ + std::min(spacing_, kBurst) <= now + kBurst;
}

bool Pace::allows_bulk(Instant now) const { return unconfirmed_bytes_ < kBulkWindow && allows_live(now); }

void Pace::sent(size_t bytes, Instant now) {
  unconfirmed_bytes_ += bytes;
  busy_until_ = std::max(busy_until_, now) + spacing_;
}

bool Pace::ask(Instant now, bool even_if_idle) {
  const bool is_due = now >= next_question_ && (unconfirmed_bytes_ > 0 || even_if_idle);
  if (asked_bytes_ || (!is_due && unconfirmed_bytes_ < kBulkWindow)) return false;
  asked_bytes_ = unconfirmed_bytes_;
  next_question_ = now + kQuestionPeriod;
  return true;
}

void Pace::confirmed() { unconfirmed_bytes_ -= std::exchange(asked_bytes_, std::nullopt).value_or(0); }

}  // namespace penstock::sparkplug
