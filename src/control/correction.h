#pragma once

#include "model/reporter.h"

namespace penstock {

Correction no_correction();
double corrected(const Correction& correction, double measured);
/// Gives each corrected point its corrected value, and `uncorrected`.
void apply_corrections(const DeviceMemory& memory, Reading& reading);

/// What the instrument shows for each true unit, and by how much it is off at the true value `pivot`.
SlopeAndOffset response_of(const Correction& correction, double pivot);

}  // namespace penstock
