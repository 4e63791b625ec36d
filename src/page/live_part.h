// The page's alarms, values and line health.
#pragma once

#include "output/live_state.h"
#include "page/view.h"
#include "report/markup.h"

namespace penstock {

struct Present {
  LiveState::Snapshot live;
  std::vector<PortStats> ports;
  UplinkStats uplink;
  Instant now;
  WallTime wall;
};

Markup live_part(const Plant& plant, const View& view, const Present& present);

}  // namespace penstock
