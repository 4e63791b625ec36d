// What a device tells its events to, and has its memory stored by.
#pragma once

#include <atomic>
#include <memory>

#include "model/device_listener.h"

namespace penstock {

enum class Storing { pending, stored, failed };
using Receipt = std::shared_ptr<std::atomic<Storing>>;

class Reporter : public DeviceListener {
 public:
  virtual Receipt remember(const DeviceMemory& memory) = 0;
};

}  // namespace penstock
