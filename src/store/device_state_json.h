// A device's memory as it is stored.
#pragma once

#include "model/device_memory.h"
#include "store/rows.h"

namespace penstock {

/// A stored format: later releases must go on reading what this writes.
std::string to_json(const DeviceMemory& memory);
tl::expected<DeviceMemory, std::string> device_memory_from_json(std::string_view text);

/// The change that stores a device's memory.
inline Changes storing(const std::string& device, const DeviceMemory& memory) {
  return {.device_state = std::pair{device, to_json(memory)}};
}

}  // namespace penstock
