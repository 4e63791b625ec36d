// The parts of the bus map loader. `folder` is where relative paths start.
#pragma once

#include <filesystem>

#include "config/map/load.h"
#include "config/yaml/item.h"

namespace penstock {

std::optional<std::filesystem::path> read_path(const yaml::Item& item, const std::filesystem::path& folder);
/// In bytes.
std::optional<uint64_t> read_size(const yaml::Item& item, uint64_t least_kibibytes);
bool is_off(const yaml::Item& item);
/// The length of a summary's period. Nothing for `off`.
std::optional<Duration> read_period(const yaml::Item& item);
/// These two take the top of the map. `map` already has its `metrics`.
void read_record(const yaml::Item& root, BusMap& map);
void read_web(const yaml::Item& root, const std::filesystem::path& folder, MapUse use, BusMap& map);
/// "host:port", or "[::1]:port".
std::optional<HostPort> read_host_port(const yaml::Item& item);
/// The errors of these two never repeat the text, which may have a password in it.
std::optional<BrokerUrl> read_broker_url(const yaml::Item& item);
std::optional<WebProxy> read_proxy(const yaml::Item& item);
/// Text of at most `longest` bytes that a broker takes, as a client id or in a topic.
std::optional<std::string> read_identifier(const yaml::Item& item, size_t longest);
void read_mqtt(const yaml::Item& item, const std::filesystem::path& folder, MapUse use, BusMap& map);
/// `map` has all else already.
void read_sparkplug(const yaml::Item& item, BusMap& map);
/// `map` already has its models. A model that `faulty_profiles` names has had its error.
void read_ports(const yaml::Item& list, const std::filesystem::path& folder, std::string_view faulty_profiles,
                BusMap& map);
/// `device` has its model, which this replaces.
void read_points(const yaml::Item& item, DeviceConfig& device);
/// Everything but a device's name, model and endpoint. `device` already has its model.
void read_device_options(const yaml::Item& item, DeviceConfig& device);

}  // namespace penstock
