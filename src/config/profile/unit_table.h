// The units that can be converted, and how people spell them.
#pragma once

#include <optional>
#include <string>

namespace penstock {

enum class UnitQuantity {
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

/// Where a scale of temperature begins.
enum class ScaleZero { same, fahrenheit, kelvin };

struct KnownUnit {
  /// As it is published.
  std::string name;
  UnitQuantity quantity;
  /// It is factor × 10^exponent of its quantity's first unit.
  int exponent = 0;
  double factor = 1;
  ScaleZero zero = ScaleZero::same;
};

std::optional<KnownUnit> known_unit(std::string_view spelling);
/// Whether only its letter case could tell which of two units it is, and does not.
bool is_milli_or_mega(std::string_view spelling);
/// The unit into which all of this quantity are converted unasked. Empty for most.
std::string_view usual_unit_of(UnitQuantity quantity);

}  // namespace penstock
