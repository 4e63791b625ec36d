// What `check` has to say of the way to the broker. It makes no connection.
#pragma once

#include "config/map/bus_map.h"

namespace penstock::cli {

/// False if no connection could be made with these settings.
bool check_broker(const BusMap& map);

}  // namespace penstock::cli
