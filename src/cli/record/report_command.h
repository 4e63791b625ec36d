// `penstock report`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct ReportOptions {
  /// Each of these three may be empty.
  std::string month;
  std::string from;
  std::string to;
  /// - for standard output.
  std::string output;
};

ExitStatus write_report(const BusMap& map, const ReportOptions& options);

}  // namespace penstock::cli
