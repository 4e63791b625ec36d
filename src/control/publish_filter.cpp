#include "control/publish_filter.h"

#include <cmath>

namespace penstock {

bool PublishFilter::differs(const Reading& reading) const {
  if (reading.catalog != last_.catalog) return true;
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const Sample& now = reading.samples[index];
    const Sample& then = last_.samples[index];
    if (now.quality != then.quality || now.reason != then.reason) return true;
    if (now.value == then.value) continue;
    const auto band = policy_.deadband.find(reading.catalog->points[index].name);
    const auto from = as_number(then.value);
    const auto to = as_number(now.value);
    if (band == policy_.deadband.end() || !from || !to || round_decimal(std::abs(*to - *from), 9) > band->second)
      return true;
  }
  return false;
}

bool PublishFilter::admit(const Reading& reading, Instant now) {
  if (!policy_.on_change) return true;
  // The poll nearest to the heartbeat carries it.
  const bool heartbeat = policy_.heartbeat && now - last_at_ + interval_ / 2 >= *policy_.heartbeat;
  if (!heartbeat && !differs(reading)) return false;
  last_ = reading;
  last_at_ = now;
  return true;
}

}  // namespace penstock
