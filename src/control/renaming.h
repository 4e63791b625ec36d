// What is known of an instrument stays with it when the bus map gives it another name.
#pragma once

#include <set>

#include "config/map/bus_map.h"
#include "model/device_memory.h"

namespace penstock {

/// Gives each of `devices` what was kept under another name for the same model at its port and address. `in_map` has
/// every name of the bus map. Returns the names whose memory has changed or is gone.
std::set<std::string> follow_renaming(DeviceMemories& memories, const std::vector<const DeviceConfig*>& devices,
                                      const std::set<std::string>& in_map);

}  // namespace penstock
