// The config messages that describe one device's entities to Home Assistant.
#pragma once

#include <map>

#include "messages/topics.h"
#include "model/device_listener.h"

namespace penstock {

inline constexpr std::string_view kDiscoveryRoot = "homeassistant/";

/// By setting, the unit that it has as the instrument is set now. One with no value or no known scale is left out.
using SettingUnits = std::map<std::string, std::string, std::less<>>;

/// The level of a config topic that stands for the device.
std::string node_id(const Topics& topics, std::string_view device);

/// By topic. An empty payload stands for one that cannot be judged before the settings have been read.
std::map<std::string, std::string> discovery_configs(const Topics& topics, const std::string& device,
                                                     const DeviceInfo& info, const std::optional<SettingUnits>& units,
                                                     std::string_view version);

}  // namespace penstock
