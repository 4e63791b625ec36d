#include "config/profile/units.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "model/text.h"
#include "model/value.h"

namespace penstock {
namespace {

struct KnownUnit {
  /// In lower case, each between spaces.
  std::string_view spellings;
  std::string_view published;
  int exponent = 0;
  Unit::Zero zero = Unit::Zero::same;
};

constexpr std::array<KnownUnit, 21> kKnownUnits{{
    {" ph ", "pH"},
    {" % percent ", "%"},
    {" degc c °c ºc ℃ celsius ", "degC"},
    {" degf f °f ºf ℉ fahrenheit ", "degC", 0, Unit::Zero::fahrenheit},
    {" k kelvin ", "degC", 0, Unit::Zero::kelvin},
    {" uv µv μv ", "mV", -3},
    {" mv ", "mV"},
    {" v ", "mV", 3},
    {" na ", "mA", -6},
    {" ua µa μa ", "mA", -3},
    {" ma ", "mA"},
    {" a ", "mA", 3},
    {" ug/l µg/l μg/l ppb ", "mg/L", -3},
    {" mg/l ppm ", "mg/L"},
    {" g/l ppt ", "mg/L", 3},
    {" us/m µs/m μs/m ", "uS/cm", -2},
    {" us/cm µs/cm μs/cm ", "uS/cm"},
    {" ms/m ", "uS/cm", 1},
    {" ms/cm ds/m ", "uS/cm", 3},
    {" s/m ", "uS/cm", 4},
    {" s/cm ", "uS/cm", 6},
}};

constexpr double kFreezingFahrenheit = 32;
constexpr double kFahrenheitPerKelvin = 1.8;
constexpr double kFreezingKelvin = 273.15;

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
  if (zero == Zero::fahrenheit) {
    // Ninths never end: one place more than the instrument gives keeps its steps apart.
    const double above_freezing = number.value - (difference ? 0 : kFreezingFahrenheit);
    return round_decimal(above_freezing / kFahrenheitPerKelvin, std::max(number.places + 1, 2));
  }
  if (zero == Zero::kelvin && !difference) {
    return round_decimal(number.value - kFreezingKelvin, std::max(number.places, 2));
  }
  return round_decimal(shift_decimal(number.value, exponent), number.places - exponent);
}

double Unit::from_published(double value, bool difference) const {
  if (zero == Zero::fahrenheit) return value * kFahrenheitPerKelvin + (difference ? 0 : kFreezingFahrenheit);
  if (zero == Zero::kelvin && !difference) return value + kFreezingKelvin;
  return shift_decimal(value, -exponent);
}

Unit find_unit(std::string_view name) {
  std::string word = lower_case(name);
  std::erase(word, ' ');
  word = " " + word + " ";
  for (const KnownUnit& known : kKnownUnits) {
    if (known.spellings.find(word) != std::string_view::npos) {
      return {std::string(known.published), known.exponent, known.zero};
    }
  }
  return {std::string(trim(name))};
}

}  // namespace penstock
