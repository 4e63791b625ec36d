// What the gateway tells the edge node: its map, and its devices' events as values that can wait in a queue.
#pragma once

#include <set>

#include "output/output.h"

namespace penstock::sparkplug {

struct NodeMap {
  SparkplugSettings settings;
  BrokerSettings broker;
  AlarmsByDevice alarms;
  /// Devices with `enabled: false`. Their samples wait for them.
  std::set<std::string, std::less<>> disabled;
};

struct SettingsRead {
  WallTime ts;
  std::vector<SettingValue> values;
};

struct AlarmChange {
  std::string name;
  WallTime ts;
  AlarmState state;
};

/// A command's result.
struct Answer {
  std::optional<std::string> id;
  std::string json;
  /// What the instrument was found to hold, if it was read. Its settings are published only later.
  Value held;
  std::string unit;
};

using DeviceEvent = std::variant<Availability, DeviceInfo, SettingsRead, Reading, AlarmChange, Answer>;

}  // namespace penstock::sparkplug
