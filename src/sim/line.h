// A simulated line: its port, and the devices behind it.
#pragma once

#include "sim/bus.h"
#include "sim/port.h"

namespace penstock::sim {

struct Line {
  std::string name;
  std::unique_ptr<Port> port;
  Bus bus;
};

}  // namespace penstock::sim
