#include "config/map/find_device.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {

tl::expected<const DeviceConfig*, std::string> find_device(const BusMap& map, const std::string& name) {
  std::vector<std::string> names;
  for (const PortConfig& port : map.ports) {
    if (const DeviceConfig* device = find_named(port.devices, name)) return device;
    for (const DeviceConfig& device : port.devices) names.push_back(device.name);
  }
  for (const PortConfig& port : map.disabled) {
    if (find_named(port.devices, name) != nullptr)
      return tl::unexpected(fmt::format("{} has enabled: false in the bus map", name));
  }
  if (names.empty()) return tl::unexpected<std::string>("the bus map has no device to poll");
  const std::string hint = did_you_mean(name, names);
  return tl::unexpected(fmt::format("the bus map has no device {}{}", quote(name),
                                    hint.empty() ? fmt::format("; it has {}", fmt::join(names, ", ")) : hint));
}

}  // namespace penstock
