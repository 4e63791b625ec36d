// The arithmetic of a correction.
#pragma once

#include "model/catalog.h"
#include "model/device_memory.h"

namespace penstock {

Correction no_correction();
/// Null when there is none, in use or not.
const Correction* find_correction(const CorrectionsByPoint* corrections, std::string_view point);
double corrected(const Correction& correction, double measured);

/// The value that a change of slope leaves in place: 7 for pH, and else zero.
double pivot_of(const PointInfo& point);
/// With the same slope, so that `knot` lies on it.
Correction shifted_through(Correction correction, Correction::Knot knot);
/// With every true value `factor` times as far from `pivot`.
Correction turned(Correction correction, double pivot, double factor);

/// What the meter shows for each true unit, between two knots.
double slope_between(const Correction::Knot& low, const Correction::Knot& high);
/// Its slope from the first knot to the last, and by how much the meter is off at the true value `pivot`.
SlopeAndOffset response_of(const Correction& correction, double pivot);

}  // namespace penstock
