// The names, labels and help of the metrics.
#pragma once

#include "output/live_state.h"

namespace penstock {

struct MetricsSource {
  std::string_view release;
  std::string_view commit;
  uint64_t run = 0;
  std::vector<PortStats> ports;
  UplinkStats uplink;
  LiveState::Snapshot live;
};

/// In Prometheus's text format, a line at a time.
void write_metrics(const MetricsSource& source, const std::function<void(std::string_view)>& write);

}  // namespace penstock
