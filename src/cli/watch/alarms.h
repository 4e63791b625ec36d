// `penstock alarms`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

/// Lists, from the broker, the alarms that are active, unacknowledged or shelved.
ExitStatus show_alarms(const BusMap& map, bool json);

}  // namespace penstock::cli
