// The parts of the report that come from the journal: calibrations, sample checks and changed setpoints.
#pragma once

#include "report/figures.h"
#include "report/markup.h"

namespace penstock {

/// The journal outlasts a crash that costs the record its last minute. Empty if it has no such alarm.
Markup unrecorded_alarms(const Plant& plant, const Figures& figures, const Period& range);
Markup journal_sections(const Plant& plant, const Period& range);

}  // namespace penstock
