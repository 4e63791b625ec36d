// `penstock registers`: chooses the way to the instrument, and shows what it holds.
#pragma once

#include "cli/registers/options.h"
#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

/// Through the gateway. With none running, a read goes on the device's port, and a write nowhere.
ExitStatus registers_of_device(const BusMap& map, const RegistersOptions& options, const RawRegisters& registers);
/// Straight on a port, as far as `maps` allow.
ExitStatus registers_at_path(const std::vector<BusMap>& maps, const RegistersOptions& options,
                             const RawRegisters& registers);

}  // namespace penstock::cli
