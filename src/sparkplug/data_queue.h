// One device's values that wait to go out, and how they are cut into payloads.
#pragma once

#include <deque>

#include "sparkplug/sample_store.h"

namespace penstock::sparkplug {

struct Queued {
  Metric metric;
  /// Empty unless the backlog holds it.
  std::optional<SampleId> id;
};

class DataQueue {
 public:
  void push(Queued value) { values_.push_back(std::move(value)); }
  [[nodiscard]] bool empty() const { return values_.empty(); }
  [[nodiscard]] size_t size() const { return values_.size(); }

  /// At least one, and more as far as `most_bytes` allows. They are in the order of their times, and yet each metric's
  /// stay in the order in which they came, even if the clock was set back.
  std::vector<Queued> take_payload(size_t most_bytes);
  /// Leaves only the newest of each metric.
  std::vector<Queued> take_superseded();
  std::vector<Queued> take_all();

 private:
  std::deque<Queued> values_;
};

}  // namespace penstock::sparkplug
