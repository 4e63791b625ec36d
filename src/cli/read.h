// `penstock read`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct ReadOptions {
  /// Empty for all.
  std::vector<std::string> devices;
  bool json = false;
  bool trace = false;
  /// A model's start is sent.
  bool start = false;
};

/// Polls each device once, with no broker and no stored state, and writes nothing but a start that is asked for.
ExitStatus read_once(const BusMap& map, const ReadOptions& options);

}  // namespace penstock::cli
