// The parts of the bus map loader. `folder` is where relative paths start.
#pragma once

#include <filesystem>

#include "config/map/bus_map.h"
#include "config/yaml/item.h"

namespace penstock {

std::optional<std::filesystem::path> read_path(const yaml::Item& item, const std::filesystem::path& folder);
/// "host:port", or "[::1]:port".
std::optional<HostPort> read_host_port(const yaml::Item& item);
/// The errors of these two never repeat the text, which may have a password in it.
std::optional<BrokerUrl> read_broker_url(const yaml::Item& item);
std::optional<WebProxy> read_proxy(const yaml::Item& item);
void read_mqtt(const yaml::Item& item, const std::filesystem::path& folder, BusMap& map);
/// `map` already has its models.
void read_ports(const yaml::Item& list, const std::filesystem::path& folder, BusMap& map);
/// Everything but a device's name, model and endpoint. `device` already has its model.
void read_device_options(const yaml::Item& item, DeviceConfig& device);

}  // namespace penstock
