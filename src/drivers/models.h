#pragma once

#include "config/bus_map.h"
#include "drivers/driver.h"

namespace penstock {

/// Every model that needs no file: the shipped profiles, and those with a driver of their own.
ModelList built_in_models();

std::unique_ptr<Driver> make_driver(const DeviceConfig& device);

}  // namespace penstock
