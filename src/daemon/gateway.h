#pragma once

#include "control/alarms/gateway_alarms.h"
#include "daemon/command_dispatcher.h"
#include "daemon/load_meter.h"
#include "daemon/metrics_server.h"
#include "daemon/port_set.h"
#include "daemon/version.h"
#include "messages/discovery.h"

namespace penstock {

/// The running gateway: its parts, wired together. But for health(), it is for the main thread.
class Gateway {
 public:
  /// Throws when the state folder cannot be used.
  explicit Gateway(BusMap map);
  ~Gateway();

  /// The error says why this map needs a restart. The old map then stays.
  tl::expected<void, std::string> reload(BusMap map);
  /// The housekeeping, a few times a second.
  void tick();
  void stop(Instant deadline);

  [[nodiscard]] HealthReport health() const;
  [[nodiscard]] const std::filesystem::path& state_dir() const { return map_.state_dir; }

 private:
  UplinkOptions uplink_options();
  [[nodiscard]] std::vector<std::string> subscriptions() const;
  void take_message(Incoming message);
  CommandDispatcher::Routes command_routes();
  void apply_map();
  void forget_what_left_the_map();
  void show_last_calibrations();
  void watch_own_alarms();
  void keep_metrics_up();
  std::string metrics();

  BusMap map_;
  const Instant started_ = system_clock().now();
  CheckedClock clock_{system_clock(), build_day()};
  const Topics topics_;
  Store store_;
  CommandDispatcher dispatcher_;
  std::atomic<bool> home_assistant_started_ = false;
  Uplink uplink_;
  Discovery discovery_{uplink_, topics_, release()};
  AlarmBoard board_;
  DeviceReporter::Outlet outlet_;
  DeviceReporter own_reporter_;
  std::mutex own_alarms_mutex_;
  std::unique_ptr<GatewayAlarms> own_alarms_;
  std::unique_ptr<PortSet> ports_;
  bool map_in_force_ = false;
  LoadMeter load_meter_;
  Instant next_stats_;
  std::unique_ptr<MetricsServer> metrics_server_;
  Instant next_metrics_try_{};
  bool stopped_ = false;
};

}  // namespace penstock
