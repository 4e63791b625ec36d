#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/time.h"

namespace penstock {

/// Holds each setting to so many writes in any hour, as an instrument's memory wears out.
class WriteBudget {
 public:
  explicit WriteBudget(int per_hour) : per_hour_(static_cast<size_t>(per_hour)) {}

  /// How long until `setting` may be written. Zero when it may be now.
  Duration wait_for(const std::string& setting, Instant now) {
    auto& times = writes_[setting];
    std::erase_if(times, [now](Instant time) { return now - time >= 1h; });
    if (times.size() < per_hour_) return 0s;
    return times.empty() ? 1h : times.front() + 1h - now;
  }
  void spend(const std::string& setting, Instant now) { writes_[setting].push_back(now); }

 private:
  size_t per_hour_;
  std::map<std::string, std::vector<Instant>> writes_;
};

}  // namespace penstock
