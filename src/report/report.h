// The report of a period: one HTML file that needs nothing else.
#pragma once

#include <tl/expected.hpp>

#include "model/local_time.h"
#include "report/plant.h"

namespace penstock {

/// Each text may be empty. With all of them empty it is the present month.
tl::expected<AskedRange, std::string> report_range(std::string_view month, std::string_view from, std::string_view to,
                                                   WallTime now);

struct Report {
  std::string html;
  bool has_values = false;
};

/// The error says what is wrong with the range. Throws RecordError.
tl::expected<Report, std::string> make_report(const Plant& plant, const AskedRange& asked, std::string_view release,
                                              WallTime now);

}  // namespace penstock
