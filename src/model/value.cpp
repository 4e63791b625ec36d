#include "model/value.h"

#include <fmt/format.h>

#include <cmath>

#include "model/text.h"

namespace penstock {

std::optional<double> as_number(const Value& value) {
  if (const auto* real = std::get_if<double>(&value)) return *real;
  if (const auto* whole = std::get_if<int64_t>(&value)) return static_cast<double>(*whole);
  if (const auto* large = std::get_if<uint64_t>(&value)) return static_cast<double>(*large);
  return std::nullopt;
}

Value number_if_spelt(Value value) {
  const auto* given = std::get_if<std::string>(&value);
  if (given == nullptr) return value;
  std::string_view text = trim(*given);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (const auto whole = all_of_as<int64_t>(text)) return *whole;
  if (const auto large = all_of_as<uint64_t>(text)) return *large;
  if (const auto real = all_of_as<double>(text); real && std::isfinite(*real)) return *real;
  return value;
}

std::string to_text(const Value& value) {
  return std::visit(
      []<class T>(const T& held) -> std::string {
        if constexpr (std::is_same_v<T, std::monostate>) {
          return "null";
        } else {
          return fmt::to_string(held);
        }
      },
      value);
}

std::string with_unit(const Value& value, std::string_view unit) {
  return unit.empty() ? to_text(value) : fmt::format("{} {}", to_text(value), unit);
}

const Value* find_field(const Fields& fields, std::string_view name) {
  for (const auto& [key, value] : fields) {
    if (key == name) return &value;
  }
  return nullptr;
}

double shift_decimal(double raw, int exponent) {
  // Powers of ten are exact up to 1e22 and their reciprocals are not, hence the division.
  const double power = std::pow(10.0, std::abs(exponent));
  return exponent < 0 ? raw / power : raw * power;
}

double round_decimal(double value, int decimals) {
  const double scaled = shift_decimal(value, decimals);
  if (!(std::abs(scaled) < 1e14)) return value;
  // The nudge lifts 434.49999999999994 to the half that was meant. Adding zero turns -0 into 0.
  return shift_decimal(std::round(scaled * (1 + 1e-15)), -decimals) + 0.0;
}

std::string_view to_string(Quality quality) {
  switch (quality) {
    case Quality::good: return "good";
    case Quality::uncertain: return "uncertain";
    case Quality::bad: break;
  }
  return "bad";
}

}  // namespace penstock
