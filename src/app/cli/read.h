#pragma once

#include "app/exit_status.h"
#include "config/bus_map.h"

namespace penstock::cli {

struct ReadOptions {
  /// Empty for all.
  std::vector<std::string> devices;
  bool json = false;
  bool trace = false;
};

/// Polls each device once, with no broker and no stored state, and never writes.
ExitStatus read_once(const BusMap& map, const ReadOptions& options);

}  // namespace penstock::cli
