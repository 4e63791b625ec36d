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
  /// For a hint at the next command.
  std::filesystem::path map_file;
};

/// Sends one command to the map's gateway, and follows it to its final result.
ExitStatus send(const BusMap& map, const SendOptions& options);

struct Answer {
  /// The payload of the final result. Empty if none came, and `problem` then says why.
  std::string result;
  std::string problem;
  /// Nothing was sent, as the broker or the gateway is away.
  bool found_no_gateway = false;
};

/// As send(), for a command with no steps, and with its result left for the caller to show.
Answer send_quietly(const BusMap& map, const SendOptions& options, Command command);

}  // namespace penstock::cli
