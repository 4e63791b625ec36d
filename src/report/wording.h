// Numbers, times and names as a person reads them.
#pragma once

#include "model/summary.h"
#include "report/markup.h"

namespace penstock {

/// A dash for null.
std::string fixed_or_dash(const Value& value, int decimals);
/// Rounded down, so that only all of it is 100 %.
std::string percent_text(double share);
/// "2 h 5 min 10 s"
std::string duration_text(Duration duration);
/// "°C" for degC.
std::string unit_symbol(std::string_view unit);
/// By the box's time zone, which it names.
Markup time_markup(WallTime time);

}  // namespace penstock
