// `penstock health` and `penstock reload`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

ExitStatus show_health(const BusMap& map);
/// Sends the gateway SIGHUP, and fails if it refuses the map.
ExitStatus reload_gateway(const BusMap& map);

}  // namespace penstock::cli
