// Finds a device by the name that a person gave.
#pragma once

#include <tl/expected.hpp>

#include "config/map/bus_map.h"

namespace penstock {

/// The error names the devices that the map does have.
tl::expected<const DeviceConfig*, std::string> find_device(const BusMap& map, const std::string& name);

}  // namespace penstock
