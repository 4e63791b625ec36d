// The built-in models, and the driver for each.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"

namespace penstock {

/// Every model that needs no file: the shipped profiles, and those with a driver of their own.
ModelList built_in_models();

std::unique_ptr<Driver> make_driver(const DeviceConfig& device);

}  // namespace penstock
