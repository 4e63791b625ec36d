// The units that can be converted, and how people spell them.
#pragma once

#include "config/profile/units.h"

namespace penstock {

enum class Quantity {
  acidity,
  share,
  temperature,
  voltage,
  current,
  concentration,
  conductivity,
  length,
  speed,
  volume,
  flow,
  pressure,
  turbidity,
  power,
  energy
};

struct KnownUnit {
  /// As it is published.
  std::string name;
  Quantity quantity;
  /// It is factor × 10^exponent of its quantity's first unit.
  int exponent = 0;
  double factor = 1;
  Unit::Zero zero = Unit::Zero::same;
};

std::optional<KnownUnit> known_unit(std::string_view spelling);
/// The unit into which all of this quantity are converted unasked. Empty for most.
std::string_view usual_unit_of(Quantity quantity);

}  // namespace penstock
