// The parts of the report that come from the record.
#pragma once

#include "report/figures.h"
#include "report/markup.h"

namespace penstock {

/// One line for each measurement.
Markup overview_section(const Plant& plant, const Figures& figures);
/// For each: its chart, its days, its excursions and its gaps.
Markup measurement_sections(const Plant& plant, const Figures& figures);

}  // namespace penstock
