// The present metrics of the node and of all its devices.
#pragma once

#include "model/stats.h"
#include "sparkplug/backlog.h"
#include "sparkplug/device_metrics.h"

namespace penstock::sparkplug {

class Plant {
 public:
  /// Devices that have left the map stay until forget_removed(), as they may yet tell their last.
  MetricChanges configure(const NodeMap& map, std::string_view release, WallTime now);
  MetricChanges forget_removed(WallTime now);
  MetricChanges hear(const std::string& device, const DeviceEvent& event, WallTime now);
  MetricChanges show_counters(const Backlog::Stats& backlog, const UplinkStats& uplink, WallTime now);

  /// With the node.
  [[nodiscard]] const std::map<std::string, DeviceMetrics, std::less<>>& devices() const { return devices_; }
  [[nodiscard]] const DeviceMetrics* find(std::string_view device) const;
  [[nodiscard]] bool is_disabled(std::string_view device) const { return disabled_.contains(device); }
  /// Rises whenever a device may have come, gone, or changed what it declares.
  [[nodiscard]] uint64_t revision() const { return revision_; }

 private:
  DeviceMetrics& node() { return devices_.find(kGatewayDevice)->second; }
  void count_alarms(WallTime now, MetricChanges& changes);

  std::map<std::string, DeviceMetrics, std::less<>> devices_;
  std::set<std::string, std::less<>> in_map_;
  std::set<std::string, std::less<>> disabled_;
  uint64_t revision_ = 0;
};

}  // namespace penstock::sparkplug
