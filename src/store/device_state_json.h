#pragma once

#include "model/device_memory.h"

namespace penstock {

/// A stored format: later releases must go on reading what this writes.
std::string to_json(const DeviceMemory& memory);
tl::expected<DeviceMemory, std::string> device_memory_from_json(std::string_view text);

}  // namespace penstock
