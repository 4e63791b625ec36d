#pragma once

#include "app/exit_status.h"
#include "config/bus_map.h"

namespace penstock::cli {

/// Shows what the map's gateway publishes, until Ctrl-C or for `duration`. `footer` goes under the live table.
ExitStatus watch(const BusMap& map, std::optional<Duration> duration, std::string_view footer);

}  // namespace penstock::cli
