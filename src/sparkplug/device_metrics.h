// Which metrics a device has, and what its events make of them.
#pragma once

#include "sparkplug/events.h"
#include "sparkplug/metric_table.h"

namespace penstock::sparkplug {

struct Change {
  /// A sample is part of the history, and is stored if it cannot be sent. Any other value matters only now.
  enum class Kind { sample, passing };
  std::string device;
  Metric metric;
  Kind kind = Kind::sample;
};
using MetricChanges = std::vector<Change>;

/// The node is one too, under the name kGatewayDevice.
class DeviceMetrics {
 public:
  explicit DeviceMetrics(std::string name) : name_(std::move(name)) {}

  void configure(std::vector<AlarmInfo> alarms, bool takes_commands);
  /// Metrics that its owner sets.
  void declare_further(std::vector<Declaration> further);
  void hear(const DeviceEvent& event, WallTime now, MetricChanges& changes);
  void set(std::string_view metric, const Value& value, WallTime time, Change::Kind kind, MetricChanges& changes,
           QualityCode quality = QualityCode::good);

  [[nodiscard]] const MetricTable& table() const { return table_; }
  [[nodiscard]] const std::map<std::string, AlarmState>& alarm_states() const { return alarm_states_; }
  /// It answers, and has told since then how it is set.
  [[nodiscard]] bool is_alive() const { return name_ == kGatewayDevice || (online_ && is_described_); }
  /// Rises whenever it stops being alive, so that a short absence is not missed.
  [[nodiscard]] uint64_t deaths() const { return deaths_; }

 private:
  void take(const Availability& availability, WallTime now, MetricChanges& changes);
  void take(const DeviceInfo& info, WallTime now, MetricChanges& changes);
  void take(const SettingsRead& settings, WallTime now, MetricChanges& changes);
  void take(const Reading& reading, WallTime now, MetricChanges& changes);
  void take(const AlarmChange& alarm, WallTime now, MetricChanges& changes);
  void take(const Answer& answer, WallTime now, MetricChanges& changes);
  void declare();
  void declare_settings(std::vector<Declaration>& declarations) const;
  void forget_settings();

  std::string name_;
  std::vector<AlarmInfo> alarms_;
  bool takes_commands_ = false;
  std::vector<Declaration> further_;

  std::optional<DeviceInfo> info_;
  /// A reading may come in a new unit before the info does.
  std::shared_ptr<const Catalog> catalog_of_points_;
  /// As last read. Some depend on another setting.
  std::map<std::string, std::string, std::less<>> setting_units_;
  std::map<std::string, AlarmState> alarm_states_;
  MetricTable table_;

  bool online_ = false;
  bool is_described_ = false;
  uint64_t deaths_ = 0;
};

}  // namespace penstock::sparkplug
