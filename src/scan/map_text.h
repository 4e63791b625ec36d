// Writes the bus map for what a scan found.
#pragma once

#include "scan/recognise.h"

namespace penstock::cli {

/// What goes into the bus map that a scan prints.
struct FoundMap {
  std::string broker;
  /// A path, or host:port.
  std::string place;
  bool tcp = false;
  bool echo = false;
  /// False where the line's settings are a serial server's, and unknown to us.
  bool knows_serial = true;
  /// Sentences about the port.
  std::vector<std::string> notes;
  std::vector<Find> finds;
};

std::string map_text(const FoundMap& map);

}  // namespace penstock::cli
