// `penstock check`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

/// Prints each port's requests and predicted load. Opens nothing.
ExitStatus check(const BusMap& map);

}  // namespace penstock::cli
