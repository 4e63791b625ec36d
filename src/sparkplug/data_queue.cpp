#include "sparkplug/data_queue.h"

#include <map>
#include <set>

#include "sparkplug/payload_writer.h"

namespace penstock::sparkplug {

std::vector<Queued> DataQueue::take_payload(size_t most_bytes) {
  std::vector<Queued> taken;
  std::map<std::string, WallTime> latest;
  for (size_t bytes = 0; !values_.empty(); values_.pop_front()) {
    const Metric& metric = values_.front().metric;
    bytes += encoded_size_bound(metric);
    WallTime& before = latest.try_emplace(metric.name, metric.time).first->second;
    if (!taken.empty() && (bytes > most_bytes || metric.time < before)) break;
    before = metric.time;
    taken.push_back(std::move(values_.front()));
  }
  std::ranges::stable_sort(taken, {}, [](const Queued& value) { return value.metric.time; });
  return taken;
}

std::vector<Queued> DataQueue::take_superseded() {
  std::vector<Queued> all = take_all();
  std::vector<Queued> superseded;
  std::set<std::string> seen;
  for (auto value = all.rbegin(); value != all.rend(); ++value) {
    if (seen.insert(value->metric.name).second) {
      values_.push_front(std::move(*value));
    } else {
      superseded.push_back(std::move(*value));
    }
  }
  return superseded;
}

std::vector<Queued> DataQueue::take_all() {
  std::vector<Queued> all(std::move_iterator(values_.begin()), std::move_iterator(values_.end()));
  values_.clear();
  return all;
}

}  // namespace penstock::sparkplug
