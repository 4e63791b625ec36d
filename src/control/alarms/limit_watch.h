// Tells from a point's values whether a limit alarm's cause is present.
#pragma once

#include <vector>

#include "config/map/bus_map.h"

namespace penstock {

class LimitWatch {
 public:
  explicit LimitWatch(const LimitAlarm& rule) : rule_(&rule), limit_(rule.limit) {}

  /// `present` is the answer so far, for the hysteresis. Empty while there is too little history to say no.
  std::optional<bool> judge(double value, bool present, Instant now);
  /// For `above` and `below` alone: the value is on the right side of the limit.
  [[nodiscard]] bool is_inside(double value) const;
  /// After a gap in the values, which is neither a change nor a standstill.
  void forget_history();

  [[nodiscard]] const LimitAlarm& rule() const { return *rule_; }
  [[nodiscard]] double limit() const { return limit_; }
  void move_limit(double limit) { limit_ = limit; }

 private:
  std::optional<bool> judge_rate(double value, double threshold, Instant now);
  std::optional<bool> judge_stuck(double value, Instant now);

  struct Past {
    Instant at;
    double value;
  };
  const LimitAlarm* rule_;
  double limit_;
  std::vector<Past> history_;
  bool has_moved_ = false;
};

}  // namespace penstock
