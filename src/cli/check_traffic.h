// What `penstock check` predicts of the bytes on the link and in the record.
#pragma once

#include "config/map/bus_map.h"

namespace penstock::cli {

void print_traffic(const BusMap& map);

}  // namespace penstock::cli
