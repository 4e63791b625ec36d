// Gives a driver's points as the bus map's `points` have them.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"

namespace penstock {

/// `driver` is one for the device's model without them.
std::unique_ptr<Driver> with_site_points(std::unique_ptr<Driver> driver, const DeviceConfig& device);

}  // namespace penstock
