// How far a correction may go. No manual gives these bounds: they are wide enough for a worn sensor, and catch a slip
// of the finger or the wrong beaker.
#pragma once

#include "control/corrections/curve.h"

namespace penstock {

inline constexpr Range kPlausibleSlope{0.5, 2};
/// It is carried several pH beyond any sample, so it may stray no further than an electrode does.
inline constexpr Range kPlausiblePhSlope{0.8, 1.25};

/// `typical` is a value of the process, for a point with no range to go by.
double greatest_offset(const PointInfo& point, double typical);

// Each of these gives what is wrong, or nothing.

std::string slope_problem(const Correction& correction, const Range& allowed);
/// At the value `measured`.
std::string offset_problem(const Correction& correction, const PointInfo& point, double measured, double typical);
/// Both of them, the offset at the point's pivot.
std::string bounds_problem(const Correction& correction, const PointInfo& point, double typical);
/// With none of the quantity in the water, a low alarm at `lowest_limit` must still rise. Nothing overrules this.
std::string blind_alarm_problem(const Correction& correction, const PointInfo& point,
                                std::optional<double> lowest_limit);

}  // namespace penstock
