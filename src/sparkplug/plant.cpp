#include "sparkplug/plant.h"

#include "sparkplug/metric_names.h"

namespace penstock::sparkplug {
namespace {

/// A death makes all of a device's own metrics stale, its `offline` alarm too.
constexpr NamePattern kOfflineMetric{"Devices/", "/Offline"};
constexpr const char* kVersionMetric = "Properties/Version";
constexpr const char* kActiveAlarmsMetric = "Summary/Active Alarms";
constexpr const char* kUnacknowledgedMetric = "Summary/Unacknowledged Alarms";
constexpr const char* kBacklogWaitingMetric = "Backlog/Waiting";
constexpr const char* kBacklogDroppedMetric = "Backlog/Dropped";
constexpr const char* kBacklogProblemMetric = "Backlog/Problem";
constexpr const char* kOutboxWaitingMetric = "Outbox/Waiting";
constexpr const char* kOutboxDroppedMetric = "Outbox/Dropped";

/// With those of devices that are leaving, so that a removal takes only one round of births.
std::vector<Declaration> metrics_of_node(const Plant& plant) {
  std::vector<Declaration> all{{kVersionMetric, DataType::string}, {kBacklogProblemMetric, DataType::string}};
  for (const char* counter : {kActiveAlarmsMetric, kUnacknowledgedMetric, kBacklogWaitingMetric, kBacklogDroppedMetric,
                              kOutboxWaitingMetric, kOutboxDroppedMetric}) {
    all.push_back({counter, DataType::int64});
  }
  for (const auto& [device, metrics] : plant.devices()) {
    if (device != kGatewayDevice) all.push_back({kOfflineMetric.of(device), DataType::boolean});
  }
  return all;
}

}  // namespace

MetricChanges Plant::configure(const NodeMap& map, std::string_view release, WallTime now) {
  ++revision_;
  disabled_ = map.disabled;
  in_map_.clear();
  for (const auto& [name, alarms] : map.alarms) {
    in_map_.insert(name);
    devices_.try_emplace(name, name).first->second.configure(alarms, map.settings.commands);
  }
  node().declare_further(metrics_of_node(*this));
  MetricChanges changes;
  node().set(kVersionMetric, std::string(release), now, Change::Kind::passing, changes);
  count_alarms(now, changes);
  return changes;
}

MetricChanges Plant::forget_removed(WallTime now) {
  ++revision_;
  std::erase_if(devices_, [this](const auto& device) { return !in_map_.contains(device.first); });
  node().declare_further(metrics_of_node(*this));
  MetricChanges changes;
  count_alarms(now, changes);
  return changes;
}

MetricChanges Plant::hear(const std::string& device, const DeviceEvent& event, WallTime now) {
  MetricChanges changes;
  const auto found = devices_.find(device);
  if (found == devices_.end()) return changes;
  const Declarations declared = found->second.table().declarations();
  found->second.hear(event, now, changes);
  if (!std::holds_alternative<Reading>(event) || found->second.table().declarations() != declared) ++revision_;
  if (const auto* alarm = std::get_if<AlarmChange>(&event)) {
    if (alarm->name == kOfflineAlarm)
      node().set(kOfflineMetric.of(device), alarm->state.active, alarm->ts, Change::Kind::sample, changes);
    count_alarms(now, changes);
  }
  return changes;
}

void Plant::count_alarms(WallTime now, MetricChanges& changes) {
  int64_t active = 0;
  int64_t unacknowledged = 0;
  for (const auto& [name, device] : devices_) {
    for (const auto& [alarm, state] : device.alarm_states()) {
      if (state.shelved_until) continue;
      active += state.active ? 1 : 0;
      unacknowledged += state.acknowledged ? 0 : 1;
    }
  }
  node().set(kActiveAlarmsMetric, active, now, Change::Kind::passing, changes);
  node().set(kUnacknowledgedMetric, unacknowledged, now, Change::Kind::passing, changes);
}

MetricChanges Plant::show_counters(const Backlog::Stats& backlog, const UplinkStats& uplink, WallTime now) {
  MetricChanges changes;
  for (const auto& [metric, count] : {std::pair{kBacklogWaitingMetric, backlog.waiting},
                                      {kBacklogDroppedMetric, backlog.dropped},
                                      {kOutboxWaitingMetric, uplink.depth},
                                      {kOutboxDroppedMetric, uplink.readings_dropped + uplink.records_dropped}}) {
    node().set(metric, static_cast<int64_t>(count), now, Change::Kind::passing, changes);
  }
  node().set(kBacklogProblemMetric, backlog.problem, now, Change::Kind::passing, changes);
  return changes;
}

const DeviceMetrics* Plant::find(std::string_view device) const {
  const auto found = devices_.find(device);
  return found == devices_.end() ? nullptr : &found->second;
}

}  // namespace penstock::sparkplug
