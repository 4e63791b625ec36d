// Guesses a believable value for a field, from its name, unit and range.
#pragma once

#include "config/profile/field.h"

namespace penstock::sim {

/// In the published unit, and inside the range.
double plausible_value(const Field& field);
/// How far it may move from `centre` and stay inside the range.
double gentle_swing(const Field& field, double centre);

}  // namespace penstock::sim
