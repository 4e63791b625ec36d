// A bus map once it has been checked: the gateway, its ports and their devices.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/map/site_point.h"
#include "config/map/sparkplug_settings.h"
#include "config/profile/instrument_model.h"
#include "model/broker_settings.h"
#include "model/reserved_names.h"

namespace penstock {

struct LimitAlarm {
  enum class Kind { above, below, rate, stuck };

  std::string name;
  std::string point;
  Kind kind = Kind::above;
  /// above, below: the limit. rate: the largest change, either way, within `window`. stuck: the band that counts as no
  /// change.
  double limit = 0;
  /// For rate and stuck.
  Duration window{};
  double hysteresis = 0;
  Duration on_delay{};
  Duration off_delay{};
  Severity severity = Severity::medium;
  bool latching = false;
  /// Replaces the text that the gateway would make up.
  std::string message;
  bool operator==(const LimitAlarm&) const = default;
};

struct PublishPolicy {
  /// A deadband turns this on, unless the map says `on_change: false`.
  bool on_change = false;
  std::map<std::string, double, std::less<>> deadband;
  std::optional<Duration> heartbeat;
  std::optional<Duration> summary;
  bool readings = true;
  bool operator==(const PublishPolicy&) const = default;
};

enum class TemperatureUnit { celsius, fahrenheit };

/// Compares by what the model is, not by where it lies in memory.
struct ModelRef : std::shared_ptr<const InstrumentModel> {
  bool operator==(const ModelRef& other) const { return get()->is_same_as(*other); }
};

/// With its address, this tells which instrument a device's name stands for.
struct Site {
  std::string gateway_id;
  /// An absolute path, or host:port.
  std::string line;
  bool operator==(const Site&) const = default;
};

struct DeviceConfig {
  std::string name;
  ModelRef model;
  /// With the port's and the model's defaults filled in.
  Endpoint endpoint;
  /// Zero polls as fast as the line allows.
  Duration interval = 1s;
  PublishPolicy publish;
  Permission commands = Permission::none;
  /// By setting name, or `alarm.<name>.limit`.
  std::map<std::string, Range, std::less<>> limits;
  int max_writes_per_hour = 120;
  std::optional<Duration> calibration_due;
  /// How long a procedure waits for `continue`.
  Duration operator_timeout = 15min;
  /// How long a reading must hold still for a calibration in the gateway. Without it, its drift is judged.
  std::optional<Duration> stable_for;
  /// What the instrument is set to, for models that do not tell.
  TemperatureUnit temperature_unit = TemperatureUnit::celsius;
  std::vector<LimitAlarm> alarms;
  Site site;
  /// For people. Any text, or empty.
  std::string title;
  /// `model` has them in its catalog.
  SitePoints points;
  Secrets secrets;
  bool operator==(const DeviceConfig&) const = default;
};

struct PortConfig {
  std::string name;
  LineSettings line;
  std::vector<DeviceConfig> devices;
  bool operator==(const PortConfig&) const = default;
};

inline std::vector<Endpoint> endpoints_of(const PortConfig& port) {
  std::vector<Endpoint> endpoints;
  endpoints.reserve(port.devices.size());
  for (const DeviceConfig& device : port.devices) endpoints.push_back(device.endpoint);
  return endpoints;
}

struct RecordSettings {
  Duration period = 5min;
  Duration keep = 24h * 400;
  uint64_t max_bytes = uint64_t{512} << 20;
  bool operator==(const RecordSettings&) const = default;
};

struct WebSettings {
  HostPort listen{"127.0.0.1", 9486};
  /// Empty for none.
  std::string password;
  bool operator==(const WebSettings&) const = default;
};

enum class LogLevel { trace, debug, info, warning, error };

struct BusMap {
  std::string gateway_id;
  std::filesystem::path state_dir;
  LogLevel log_level = LogLevel::info;
  /// None when `stats` is off.
  std::optional<Duration> stats_interval = 10s;
  BrokerSettings broker;
  std::string prefix = "penstock";
  bool home_assistant = false;
  bool plain_values = false;
  std::optional<SparkplugSettings> sparkplug;
  uint64_t outbox_max_bytes = uint64_t{256} << 20;
  std::optional<HostPort> metrics_listen;
  std::optional<RecordSettings> record;
  std::optional<WebSettings> web;
  std::vector<PortConfig> ports;
  /// What has `enabled: false`: ports, each with only such devices.
  std::vector<PortConfig> disabled;
  /// Built in, and from `profile_dirs`.
  ModelList models;
  /// Whole lines, each with its position, about what is allowed but unwise.
  std::vector<std::string> warnings;
  /// False if it has errors, and only the part for one use was read.
  bool is_whole = true;
  /// Key and password files that cannot be read yet. Until they can, `broker` is of no use, and `source` holds the
  /// text.
  std::vector<std::filesystem::path> awaited_files;
  std::string source;
};

/// Those that are enabled, in the map's order.
inline std::vector<const DeviceConfig*> devices_of(const BusMap& map) {
  std::vector<const DeviceConfig*> devices;
  for (const PortConfig& port : map.ports) {
    for (const DeviceConfig& device : port.devices) devices.push_back(&device);
  }
  return devices;
}

}  // namespace penstock
