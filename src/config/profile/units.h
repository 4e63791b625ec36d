// The units that a profile may name, and those in which they are published.
#pragma once

#include <string>
#include <string_view>

namespace penstock {

/// A number, and how many decimal places it truly has. Those may be fewer than none.
struct Decimal {
  double value = 0;
  int places = 0;
};
/// With the places of the shortest decimal that gives `value`.
Decimal to_decimal(double value);

/// An instrument's unit, and the way from it to the one that Penstock publishes.
struct Unit {
  enum class Zero { same, fahrenheit, kelvin };

  std::string published;
  /// A power of ten.
  int exponent = 0;
  Zero zero = Zero::same;

  [[nodiscard]] bool converts() const { return exponent != 0 || zero != Zero::same; }
  /// A temperature `difference`, such as an offset, does not move with the scale's zero.
  [[nodiscard]] double to_published(Decimal number, bool difference) const;
  [[nodiscard]] double from_published(double value, bool difference) const;
};

/// In any letter case. One that is not known is published as it is written.
Unit find_unit(std::string_view name);

}  // namespace penstock
