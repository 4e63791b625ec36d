// The names, labels and help of the metrics.
#pragma once

#include "output/alarm_states.h"

namespace penstock {

struct MetricsSource {
  std::string_view release;
  std::string_view commit;
  uint64_t run = 0;
  std::vector<PortStats> ports;
  UplinkStats uplink;
  /// By device.
  std::map<std::string, Reading> readings;
  AlarmStates alarms;
};

/// In Prometheus's text format.
std::string metrics_text(const MetricsSource& source);

}  // namespace penstock
