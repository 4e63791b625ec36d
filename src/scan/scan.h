// `penstock scan`.
#pragma once

#include "model/exit_status.h"
#include "scan/search_plan.h"

namespace penstock::cli {

struct ScanOptions {
  /// A path, or host:port.
  std::string place;
  SearchScope scope;
  std::string broker = "mqtt://localhost:1883";
  /// Empty for standard output.
  std::string output;
  /// A bus map that gets the finds in place of that.
  std::string add_to;
  /// Folders of the user's own profiles. A file stands for its folder.
  std::vector<std::string> profiles;
  /// The wait at each address.
  Duration timeout = 30ms;
};

/// Finds the instruments on a port, and prints a bus map for them. It never writes to one.
ExitStatus scan(const ScanOptions& options);

}  // namespace penstock::cli
