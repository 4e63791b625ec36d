// The one interface through which the devices' events reach JSON, Home Assistant, the metrics and any later output.
#pragma once

#include <set>

#include "broker/uplink.h"
#include "config/map/bus_map.h"
#include "model/device_listener.h"

namespace penstock {

/// A command that came by another way than its device's `command` topic.
struct RelayedCommand {
  Incoming message;
  /// For the audit trail, unless the command names one.
  std::string user;
  /// It is only to be answered so, and its id remembered: a repeat must not be carried out later.
  std::optional<Error> refusal;
};

/// What the gateway lends to each output, for as long as that lives.
struct OutputContext {
  Uplink& uplink;
  Store& store;
  /// It knows when its date is wrong.
  const Clock& clock;
  std::string prefix;
  std::string gateway_id;
  std::string_view release;
  std::string_view commit;
  /// These two are safe from any thread, from the first tick() until stop().
  std::function<std::vector<PortStats>()> port_stats;
  std::function<HealthReport()> health;
  /// From any thread. It only enqueues.
  std::function<void(RelayedCommand)> take_command;
};

/// The devices of the bus map and the gateway itself, each with all its alarms.
using AlarmsByDevice = std::map<std::string, std::vector<AlarmInfo>, std::less<>>;

inline bool has_alarm(const AlarmsByDevice& alarms, std::string_view device, std::string_view name) {
  const auto found = alarms.find(device);
  return found != alarms.end() && find_named(found->second, name) != nullptr;
}

using DeviceNames = std::set<std::string, std::less<>>;

inline DeviceNames devices_without_readings(const BusMap& map) {
  DeviceNames names;
  for (const DeviceConfig* device : devices_of(map)) {
    if (!device->publish.readings) names.insert(device->name);
  }
  return names;
}

/// It lasts for the whole run, and listens even while the map has it off, as a reload may turn it on. Its listeners
/// are called on the ports' threads, and all else on the main one unless said otherwise.
class Output {
 public:
  virtual ~Output() = default;

  /// A device keeps its listener across reloads.
  virtual std::unique_ptr<DeviceListener> listen_to(const std::string& device) = 0;
  /// At the start and at each reload, before any new device is polled.
  virtual void configure(const BusMap& map, const AlarmsByDevice& alarms) = 0;
  /// Once whatever has left the map has told its last.
  virtual void forget_removed(const AlarmsByDevice& /*alarms*/) {}
  /// A retained topic that no output keeps is then cleared from the broker. It must not call the uplink.
  [[nodiscard]] virtual bool keeps(std::string_view /*topic*/, const AlarmsByDevice& /*alarms*/) const { return false; }
  /// At least once a second.
  virtual void tick() {}
  /// Trouble with files of its own, for the alarm `store_fault`. Empty when all is well. From any thread.
  [[nodiscard]] virtual std::string store_problem() const { return {}; }
  /// At a stop, while the uplink still takes messages.
  virtual void polling_ended() {}
  virtual void stop(Instant /*deadline*/) {}

  /// Asked after configure().
  [[nodiscard]] virtual std::vector<std::string> subscriptions() const { return {}; }
  /// True if the message was for it. On the MQTT library's thread, so it must not wait.
  virtual bool take(const Incoming& /*message*/) { return false; }
  /// A result that no device gives, as its command never got so far. From any thread, so it must not wait.
  virtual void turned_away(const std::string& /*device*/, const std::optional<std::string>& /*id*/,
                           const std::string& /*result*/) {}
};

}  // namespace penstock
