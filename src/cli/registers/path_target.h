// Where `registers PATH` would send, and whether the bus maps allow that.
#pragma once

#include "cli/registers/options.h"
#include "config/map/bus_map.h"

namespace penstock::cli {

struct PortTarget {
  LineSettings line;
  Endpoint endpoint;
  /// The device of a map that is there. May be null.
  const DeviceConfig* device = nullptr;
};

/// What the options leave open is as a map has it for that port and address. The error says what to do instead.
tl::expected<PortTarget, std::string> path_target(const std::vector<BusMap>& maps, const RegistersOptions& options,
                                                  const RawRegisters& registers);

}  // namespace penstock::cli
