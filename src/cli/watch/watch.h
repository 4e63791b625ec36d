// `penstock watch`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

/// Shows what the map's gateway publishes, until Ctrl-C or for `duration`. `footer` goes under the live table.
ExitStatus watch(const BusMap& map, std::optional<Duration> duration, std::string_view footer);

}  // namespace penstock::cli
