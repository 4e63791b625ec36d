// `penstock journal`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct JournalOptions {
  /// Empty for all.
  std::string device;
  std::string from;
  std::string to;
  bool csv = false;
  bool decimal_comma = false;
  bool audit = false;
  bool alarms = false;
  bool json = false;
};

/// Lists the stored calibrations, the audit trail, or the alarms that rose and fell, oldest first.
ExitStatus show_journal(const BusMap& map, const JournalOptions& options);

}  // namespace penstock::cli
