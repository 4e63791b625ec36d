// `penstock history`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct HistoryOptions {
  std::string device;
  /// Each may be empty.
  std::string point;
  std::string from;
  std::string to;
  std::optional<Duration> every;
  bool json = false;
  bool csv = false;
  bool decimal_comma = false;
};

ExitStatus show_history(const BusMap& map, const HistoryOptions& options);

/// Says why, and what to do, if there is none.
bool has_record_or_complain(const BusMap& map);

}  // namespace penstock::cli
