// Turns the busy time that ports count into their share of the time since the last look.
#pragma once

#include <map>

#include "model/stats.h"

namespace penstock {

class LoadMeter {
 public:
  void fill_in(std::vector<PortStats>& ports, Instant now);

 private:
  std::map<std::string, PortStats> previous_;
};

}  // namespace penstock
