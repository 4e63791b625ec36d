// Writes the bus map for what a scan found.
#pragma once

#include <set>

#include "scan/find.h"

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
  /// The folders of the user's profiles, as whole paths.
  std::vector<std::string> profile_dirs;
};

std::string map_text(const FoundMap& map);

/// These two are entries of a list whose dashes stand in the first column. `names` are those that devices have already.
std::string port_text(const FoundMap& map, const std::string& name, std::set<std::string> names);
std::string devices_text(const FoundMap& map, std::set<std::string> names);
/// "a, b", for a list in brackets.
std::string folders_text(const std::vector<std::string>& folders);
std::string indented(const std::string& lines, size_t spaces);

}  // namespace penstock::cli
