#include "config/profile/units.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "model/text.h"
#include "model/value.h"

namespace penstock {
namespace {

constexpr double kFreezingFahrenheit = 32;
constexpr double kFahrenheitPerKelvin = 1.8;
constexpr double kFreezingKelvin = 273.15;
/// As many as a float32 has.
constexpr int kLeastDigits = 7;

double to_celsius(double value, Unit::Zero scale, bool difference) {
  if (scale == Unit::Zero::fahrenheit) return (value - (difference ? 0 : kFreezingFahrenheit)) / kFahrenheitPerKelvin;
  return scale == Unit::Zero::kelvin && !difference ? value - kFreezingKelvin : value;
}

double from_celsius(double value, Unit::Zero scale, bool difference) {
  if (scale == Unit::Zero::fahrenheit) return value * kFahrenheitPerKelvin + (difference ? 0 : kFreezingFahrenheit);
  return scale == Unit::Zero::kelvin && !difference ? value + kFreezingKelvin : value;
}

int magnitude_of(double value) {
  return std::isnormal(value) ? static_cast<int>(std::floor(std::log10(std::abs(value)))) : 0;
}

/// As round_decimal(), which leaves a number of 15 or 16 digits with the residue of its arithmetic.
double round_long_decimal(double value, int places) {
  const int after_first = magnitude_of(value) + places;
  if (after_first < 14 || after_first > 15) return round_decimal(value, places);
  std::array<char, 32> text{};
  const char* end =
      std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific, after_first).ptr;
  std::from_chars(text.data(), end, value);
  return value + 0.0;
}

}  // namespace

Decimal to_decimal(double value) {
  std::array<char, 32> buffer{};
  char* end = std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, std::chars_format::scientific).ptr;
  const std::string_view text(buffer.data(), end);
  const size_t mark = text.find('e');
  if (mark == std::string_view::npos) return {value, 0};
  const size_t point = text.find('.');
  int exponent = 0;
  std::from_chars(buffer.data() + mark + (text[mark + 1] == '+' ? 2 : 1), end, exponent);
  return {value, (point == std::string_view::npos ? 0 : static_cast<int>(mark - point - 1)) - exponent};
}

double Unit::to_published(Decimal number, bool difference) const {
  if (zero != published_zero) {
    // Ninths never end: one place more than the instrument gives keeps its steps apart.
    const bool has_ninths = zero == Zero::fahrenheit || published_zero == Zero::fahrenheit;
    return round_decimal(from_celsius(to_celsius(number.value, zero, difference), published_zero, difference),
                         std::max(number.places + (has_ninths ? 1 : 0), 2));
  }
  const double value = shift_decimal(number.value * factor, exponent);
  const int places = number.places - exponent;
  return round_long_decimal(
      value, factor == 1 ? places : std::max(places - magnitude_of(factor), kLeastDigits - 1 - magnitude_of(value)));
}

double Unit::from_published(double value, bool difference) const {
  if (zero != published_zero) return from_celsius(to_celsius(value, published_zero, difference), zero, difference);
  return shift_decimal(value / factor, -exponent);
}

Unit find_unit(std::string_view name) {
  const auto known = known_unit(name);
  const std::string_view usual = known ? usual_unit_of(known->quantity) : "";
  const auto converted = usual.empty() ? std::nullopt : convert_unit(name, usual);
  return converted.value_or(Unit{.published = std::string(trim(name)), .own = std::string(name)});
}

std::optional<Unit> convert_unit(std::string_view from, std::string_view to) {
  const auto own = known_unit(from);
  const auto wanted = known_unit(to);
  if (!own || !wanted) return trim(from) == trim(to) ? std::optional(find_unit(from)) : std::nullopt;
  if (own->quantity != wanted->quantity) return std::nullopt;
  return Unit{wanted->name,     own->exponent - wanted->exponent, own->factor / wanted->factor, own->zero, wanted->zero,
              std::string(from)};
}

std::string doubt_about_units(std::string_view from, std::string_view to) {
  if (!is_milli_or_mega(from) && !is_milli_or_mega(to)) return {};
  return quote(is_milli_or_mega(to) ? to : from) + " could be milliwatts or megawatts; write mW or MW";
}

bool has_true_zero(std::string_view unit) {
  const auto known = known_unit(unit);
  if (!known) return !unit.empty();
  constexpr std::array kWithoutOne{UnitQuantity::acidity, UnitQuantity::temperature, UnitQuantity::voltage,
                                   UnitQuantity::current};
  return std::ranges::count(kWithoutOne, known->quantity) == 0;
}

}  // namespace penstock
