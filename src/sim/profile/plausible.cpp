#include "sim/profile/plausible.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace penstock::sim {
namespace {

struct Typical {
  /// A part of the name, or empty for any.
  std::string_view word;
  /// Empty for any.
  std::string_view unit;
  double value;
};

/// The first that fits counts. A unit stands for all that convert to it.
constexpr auto kTypical = std::to_array<Typical>({
    {"offset", "", 0},      {"slope", "%", 100},     {"slope", "", 1},        {"gain", "", 1},
    {"factor", "%", 100},   {"factor", "", 0.95},    {"oxygen", "mg/L", 8.2}, {"oxygen", "mbar", 190},
    {"saturation", "", 92}, {"tds", "mg/L", 320},    {"salinity", "", 0.3},   {"supply", "V", 12},
    {"voltage", "V", 230},  {"electrode", "mV", 12}, {"sound", "m/s", 1480},  {"", "pH", 7.2},
    {"", "degC", 21.5},     {"", "mg/L", 1.2},       {"", "uS/cm", 640},      {"", "mV", 250},
    {"", "mA", 12},         {"", "NTU", 3.5},        {"", "%", 55},           {"", "Hz", 50},
    {"", "m", 1.8},         {"", "m/s", 1.1},        {"", "m3/h", 36},        {"", "m3", 1250},
    {"", "mbar", 1013},     {"", "W", 850},          {"", "kWh", 1250},
});
constexpr double kAnyValue = 10;

double typical_value(const Field& field) {
  for (const auto& [word, unit, value] : kTypical) {
    if (field.name.find(word) == std::string::npos) continue;
    if (unit.empty() || unit == field.unit.published) return value;
    if (const auto way = convert_unit(unit, field.unit.published))
      return way->to_published(to_decimal(value), field.difference);
  }
  return kAnyValue;
}

}  // namespace

double plausible_value(const Field& field) {
  const double typical = field.difference ? 0 : typical_value(field);
  const auto& [min, max] = field.range;
  if (field.range.contains(typical)) return typical;
  if (min && max) return (*min + *max) / 2;
  return min ? *min + std::abs(*min) / 2 + 1 : *max - std::abs(*max) / 2 - 1;
}

double gentle_swing(const Field& field, double centre) {
  constexpr double kShare = 0.02;
  const auto& [min, max] = field.range;
  return std::max(0.0, std::min({std::abs(centre) * kShare, min ? (centre - *min) / 2 : HUGE_VAL,
                                 max ? (*max - centre) / 2 : HUGE_VAL}));
}

}  // namespace penstock::sim
