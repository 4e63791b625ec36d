#include "daemon/load_meter.h"

#include <algorithm>

namespace penstock {

void LoadMeter::fill_in(std::vector<PortStats>& ports, Instant now) {
  std::map<std::string, PortStats> seen;
  for (PortStats& port : ports) {
    port.counted_at = std::max(port.counted_at, std::min(port.rests_until, now));
    const auto earlier = previous_.find(port.name);
    // A reload starts a changed port's counters again.
    const bool continues = earlier != previous_.end() && earlier->second.counting_since == port.counting_since;
    const PortStats* before = continues ? &earlier->second : nullptr;
    const double seconds = to_seconds(port.counted_at - (continues ? before->counted_at : port.counting_since));
    const auto share = [seconds](Duration busy) { return std::min(to_seconds(busy) / seconds, 1.0); };
    if (seconds <= 0) {
      if (continues) port = *before;
    } else {
      port.line_load = share(port.counters.busy_time - (continues ? before->counters.busy_time : 0s));
      for (size_t index = 0; index < port.devices.size(); ++index) {
        DeviceStats& device = port.devices[index];
        device.line_load =
            share(device.counters.busy_time - (continues ? before->devices[index].counters.busy_time : 0s));
      }
    }
    seen[port.name] = port;
  }
  previous_ = std::move(seen);
}

}  // namespace penstock
