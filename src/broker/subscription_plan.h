// Which topic filters to ask a broker for, when it refuses some, or hangs up on them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/time.h"

namespace penstock {

class SubscriptionPlan {
 public:
  explicit SubscriptionPlan(const std::vector<std::string>& filters);

  /// For a new connection.
  void start(Instant now);
  /// Those that are wanted on this connection, and whose pause is over.
  [[nodiscard]] std::vector<std::string> due(Instant now) const;

  /// True if it had been turned down.
  bool granted(const std::string& filter);
  void refused(const std::string& filter, Instant now);
  /// True if that was no accident, as it has happened before.
  bool hung_up(const std::string& filter, Instant now);
  void end_pauses();

 private:
  struct State {
    bool is_granted = false;
    int hang_ups = 0;
    Duration pause{};
    Instant next_try;
  };
  std::map<std::string, State> filters_;
};

}  // namespace penstock
