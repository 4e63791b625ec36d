#pragma once

#include "app/exit_status.h"
#include "config/bus_map.h"

namespace penstock::cli {

/// Prints each port's requests and predicted load. Opens nothing.
ExitStatus check(const BusMap& map);

}  // namespace penstock::cli
