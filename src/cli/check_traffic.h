// What `penstock check` predicts of the bytes on the link and in the record.
#pragma once

#include "config/map/bus_map.h"

namespace penstock::cli {

/// A poll takes about this long at the least.
inline constexpr Duration kShortestPoll = 20ms;

void print_traffic(const BusMap& map);

}  // namespace penstock::cli
