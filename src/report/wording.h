// Numbers, times and names as a person reads them.
#pragma once

#include "model/summary.h"
#include "report/markup.h"

namespace penstock {

/// A dash for null.
std::string fixed_or_dash(const Value& value, int decimals);
/// How a point's numbers are shown: with all their decimals, but with about four digits of a float's eight.
struct Digits {
  int decimals = 0;

  /// `typical` gives the size of the numbers, and `exact` the most decimals that any has.
  static Digits of(double typical, int exact);
  /// These two are rounded outward, so that neither looks better than it was.
  [[nodiscard]] std::string lowest(const Value& value) const;
  [[nodiscard]] std::string highest(const Value& value) const;
  [[nodiscard]] std::string mean(const Value& value) const {
    return fixed_or_dash(value, decimals + (decimals < 3 ? 1 : 0));
  }
};

/// For all of their values.
Digits digits_for(const std::vector<Tally>& tallies);

/// Rounded down, so that only all of it is 100 %.
std::string percent_text(double share);
/// "2 h 5 min 10 s"
std::string duration_text(Duration duration);
/// "°C" for degC.
std::string unit_symbol(std::string_view unit);
/// By the box's time zone, which it names.
Markup time_markup(WallTime time);

}  // namespace penstock
