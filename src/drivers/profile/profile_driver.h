// The driver of every model that is described by a profile.
#pragma once

#include <memory>

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"

namespace penstock {

/// For a device whose model has a profile. It keeps no reference to `device`.
std::unique_ptr<Driver> make_profile_driver(const DeviceConfig& device);

}  // namespace penstock
