// The parts of the report that come from the journal: calibrations, sample checks and changed setpoints.
#pragma once

#include "model/summary.h"
#include "report/markup.h"
#include "report/plant.h"

namespace penstock {

Markup journal_sections(const Plant& plant, const Period& range);

}  // namespace penstock
