#pragma once

#include "messages/alarm_board.h"
#include "model/stats.h"

namespace penstock {

struct MetricsSource {
  uint64_t run = 0;
  std::vector<PortStats> ports;
  UplinkStats uplink;
  /// By device.
  std::map<std::string, Reading> readings;
  AlarmBoard::Entries alarms;
};

/// In Prometheus's text format.
std::string metrics_text(const MetricsSource& source);

}  // namespace penstock
