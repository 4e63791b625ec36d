// The retained topics whose present the broker has turned down, and when to offer that again.
#pragma once

#include <set>
#include <string>

#include "model/time.h"

namespace penstock {

/// The pause doubles while the broker goes on refusing, and is short again once it takes one of them.
class RefusedTopics {
 public:
  static constexpr Duration kShortestPause = 1s;
  static constexpr Duration kLongestPause = 1min;

  void refused(const std::string& topic, Instant now) {
    topics_.insert(topic);
    if (due_ <= now + pause_) return;
    due_ = now + pause_;
    pause_ = std::min(pause_ * 2, kLongestPause);
  }

  /// For one that is not retained, and is offered again with the backlog.
  void note(const std::string& topic) { topics_.insert(topic); }

  /// For one that was not even sent.
  void barred(const std::string& topic, Instant until) {
    topics_.insert(topic);
    due_ = std::min(due_, until);
  }

  /// True if it had been refused.
  bool accepted(const std::string& topic, Instant now) {
    if (topics_.erase(topic) == 0) return false;
    pause_ = kShortestPause;
    due_ = std::min(due_, now + pause_);
    return true;
  }

  void forget(const std::string& topic) { topics_.erase(topic); }
  void hurry() { due_ = Instant{}; }

  [[nodiscard]] const std::set<std::string>& topics() const { return topics_; }
  [[nodiscard]] Instant due() const { return due_; }
  /// They count as refused until they are accepted.
  const std::set<std::string>& begin_round() {
    due_ = kNever;
    return topics_;
  }

 private:
  std::set<std::string> topics_;
  Duration pause_ = kShortestPause;
  Instant due_ = kNever;
};

}  // namespace penstock
