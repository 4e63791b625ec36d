// The units that a profile may name, and the ways between them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "config/profile/unit_table.h"

namespace penstock {

/// A number, and how many decimal places it truly has. Those may be fewer than none.
struct Decimal {
  double value = 0;
  int places = 0;
};
/// With the places of the shortest decimal that gives `value`.
Decimal to_decimal(double value);

/// An instrument's unit, and the way from it to the one that is published.
struct Unit {
  using Zero = ScaleZero;

  std::string published;
  /// A power of ten, and what remains of the ratio.
  int exponent = 0;
  double factor = 1;
  /// Of the instrument's scale and of the published one, where they differ.
  Zero zero = Zero::same;
  Zero published_zero = Zero::same;
  /// The instrument's, as it was written.
  std::string own;

  [[nodiscard]] bool converts() const { return exponent != 0 || factor != 1 || zero != published_zero; }
  /// A temperature `difference`, such as an offset, does not move with the scale's zero.
  [[nodiscard]] double to_published(Decimal number, bool difference) const;
  [[nodiscard]] double from_published(double value, bool difference) const;
  bool operator==(const Unit&) const = default;
};

/// With the conversion that is made unasked, if there is one. Any other unit is published as it is written.
Unit find_unit(std::string_view name);
/// Empty if the two measure different things, as far as is known.
std::optional<Unit> convert_unit(std::string_view from, std::string_view to);
/// For an error, where convert_unit() fails for a spelling that could be two units. Otherwise empty.
std::string doubt_about_units(std::string_view from, std::string_view to);
/// Whether zero in this published unit means that there is none of it.
bool has_true_zero(std::string_view unit);

}  // namespace penstock
