// The procedures that every device with a measurement has, and the two of them that keep or clear a correction.
#pragma once

#include "control/procedures/run.h"

namespace penstock {

/// For an instrument with this catalog. None when it has nothing to correct.
std::vector<Procedure> correction_procedures(const Catalog& catalog);

Task<Result> keep_correction(Run& run, Channel& channel);
Result clear_correction(Run& run);

}  // namespace penstock
