#include "control/alarms/limit_watch.h"

#include <cmath>

#include "model/device_listener.h"

namespace penstock {
namespace {

/// Bounds the history, however fast the polls.
constexpr int kSamplesPerWindow = 64;

/// Without the binary residue that would make 8.5 - 0.1 differ from 8.4.
double difference(double from, double less) { return round_decimal(from - less, 9); }

}  // namespace

std::optional<bool> LimitWatch::judge(double value, bool present, Instant now) {
  const double slack = present ? rule_->hysteresis : 0;
  switch (rule_->kind) {
    case LimitAlarm::Kind::above: return Bound::is_beyond(Bound::Side::above, limit_, slack, value);
    case LimitAlarm::Kind::below: return Bound::is_beyond(Bound::Side::below, limit_, slack, value);
    // A command can move the limit inside the hysteresis, which would then keep the alarm from clearing.
    case LimitAlarm::Kind::rate: return judge_rate(value, difference(limit_, slack < limit_ ? slack : 0), now);
    case LimitAlarm::Kind::stuck: break;
  }
  return judge_stuck(value, now);
}

bool LimitWatch::is_inside(double value) const {
  return rule_->kind == LimitAlarm::Kind::above ? value <= limit_
                                                : rule_->kind == LimitAlarm::Kind::below && value >= limit_;
}

std::optional<bool> LimitWatch::judge_rate(double value, double threshold, Instant now) {
  const Duration window = rule_->window;
  // One sample from before the window stays, for polls that are further apart than the window.
  while (history_.size() > 1 && now - history_[1].at >= window) history_.erase(history_.begin());
  double change = 0;
  for (const Past& past : history_) {
    const double share = now - past.at > window ? to_seconds(window) / to_seconds(now - past.at) : 1;
    change = std::max(change, std::abs(difference(value, past.value)) * share);
  }
  const bool spans_window = !history_.empty() && now - history_.front().at >= window;
  if (history_.empty() || now - history_.back().at >= window / kSamplesPerWindow) history_.push_back({now, value});
  if (change > threshold) return true;
  return spans_window ? std::optional(false) : std::nullopt;
}

std::optional<bool> LimitWatch::judge_stuck(double value, Instant now) {
  if (history_.empty() || std::abs(difference(value, history_.front().value)) > limit_) {
    has_moved_ = !history_.empty();
    history_ = {{now, value}};
  }
  if (now - history_.front().at >= rule_->window) return true;
  return has_moved_ ? std::optional(false) : std::nullopt;
}

void LimitWatch::forget_history() {
  history_.clear();
  has_moved_ = false;
}

}  // namespace penstock
