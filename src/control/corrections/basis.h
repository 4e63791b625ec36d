// Tells whether an instrument is still the one that something was done to.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"
#include "model/device_memory.h"

namespace penstock {

/// The model's own name for a correction's point.
inline constexpr std::string_view kOwnPointFact = "model's point";

inline constexpr std::string_view kAddressFact = "address";

/// Where the device is. `address` is the map's, unless a command moved it.
Facts site_of(const DeviceConfig& config, int address);
/// That, its name, and how `point` is read from it.
Facts site_of(const DeviceConfig& config, int address, std::string_view point);
/// For DeviceMemory::place.
std::string place_of(const DeviceConfig& config);
/// The serial numbers and those of `settings` that could be read.
Facts facts_of(const Fingerprint& found, const std::vector<std::string>& settings);

/// "the address changed from 1 to 2". Empty when no fact that both have differs.
std::string what_changed(const Facts& then, const Facts& now);
/// Adds what `kept` lacks. True if there was any.
bool adopt(Facts& kept, const Facts& now);

}  // namespace penstock
