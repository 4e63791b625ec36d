// The running gateway: its parts, wired together. But for health(), it is for the main thread.
#pragma once

#include "control/alarms/gateway_alarms.h"
#include "daemon/command_dispatcher.h"
#include "daemon/load_meter.h"
#include "daemon/port_set.h"
#include "daemon/version.h"

namespace penstock {

class Gateway {
 public:
  /// Throws when the state folder cannot be used.
  explicit Gateway(BusMap map);
  ~Gateway();

  /// The error says why this map needs a restart. The old map then stays.
  tl::expected<void, std::string> reload(BusMap map);
  /// The housekeeping, due again at next_tick().
  void tick();
  [[nodiscard]] Instant next_tick() const;
  void stop(Instant deadline);

  [[nodiscard]] HealthReport health() const;
  [[nodiscard]] const BusMap& map() const { return map_; }

 private:
  UplinkOptions uplink_options();
  OutputContext output_context();
  void take_message(Incoming message);
  CommandDispatcher::Routes command_routes();
  void apply_map();
  void forget_what_left_the_map();
  [[nodiscard]] std::string store_problem(const UplinkStats& uplink) const;
  void watch_own_alarms();
  void publish_stats();

  BusMap map_;
  const Instant started_ = system_clock().now();
  CheckedClock clock_{system_clock(), build_day()};
  const Topics topics_;
  Store store_;
  Uplink uplink_;
  CommandDispatcher dispatcher_;
  const OutputContext output_context_;
  const Outputs outputs_;
  DeviceReporter own_reporter_;
  std::mutex own_alarms_mutex_;
  std::unique_ptr<GatewayAlarms> own_alarms_;
  std::unique_ptr<PortSet> ports_;
  bool map_in_force_ = false;
  Instant eventful_until_;
  LoadMeter load_meter_;
  Instant next_stats_;
  bool stopped_ = false;
};

}  // namespace penstock
