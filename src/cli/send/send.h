// `penstock send`.
#pragma once

#include "config/map/bus_map.h"
#include "model/command.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct SendOptions {
  std::string device;
  /// The action, and what it takes.
  std::vector<std::string> words;
  Signature signature;
  bool raw = false;
  bool json = false;
  /// How long an answer may be owed, or the gateway out of reach.
  Duration timeout = 60s;
};

/// Sends one command to the map's gateway, and follows it to its final result.
ExitStatus send(const BusMap& map, const SendOptions& options);

}  // namespace penstock::cli
