#pragma once

#include "app/exit_status.h"
#include "config/bus_map.h"

namespace penstock::cli {

struct JournalOptions {
  /// Empty for all.
  std::string device;
  bool audit = false;
  bool json = false;
};

/// Lists the stored calibrations, or the audit trail, oldest first.
ExitStatus show_journal(const BusMap& map, const JournalOptions& options);

}  // namespace penstock::cli
