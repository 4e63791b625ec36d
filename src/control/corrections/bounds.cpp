#include "control/corrections/bounds.h"

#include <fmt/format.h>

#include <cmath>

namespace penstock {
namespace {

constexpr double kGreatestPhOffset = 1;
constexpr double kGreatestMillivoltOffset = 100;
constexpr double kGreatestTemperatureOffset = 5;
constexpr double kShareOfRangeAtTrueZero = 0.025;
constexpr double kShareOfRange = 0.1;
constexpr double kShareOfValue = 0.2;

}  // namespace

double greatest_offset(const PointInfo& point, double typical) {
  if (point.unit == "pH") return kGreatestPhOffset;
  if (point.unit == "mV") return kGreatestMillivoltOffset;
  if (point.is_temperature()) return kGreatestTemperatureOffset;
  if (!point.range.min || !point.range.max) return round_decimal(std::abs(typical) * kShareOfValue, 6);
  const double span = *point.range.max - (point.true_zero ? std::max(*point.range.min, 0.0) : *point.range.min);
  return round_decimal(std::abs(span) * (point.true_zero ? kShareOfRangeAtTrueZero : kShareOfRange), 6);
}

std::string slope_problem(const Correction& correction, const Range& allowed) {
  const auto& knots = correction.knots;
  // No standard measured the run from the lowest one down to zero.
  const bool runs_to_zero = knots.size() > 2 && knots.front().actual == 0 && !correction.zero;
  for (size_t upper = runs_to_zero ? 2 : 1; upper < knots.size(); ++upper) {
    const double slope = slope_between(knots[upper - 1], knots[upper]);
    if (!allowed.contains(slope)) return fmt::format("a slope of {} is outside {}", slope, to_string(allowed));
  }
  return "";
}

std::string offset_problem(const Correction& correction, const PointInfo& point, double measured, double typical) {
  const double offset = round_decimal(corrected(correction, measured) - measured, 6);
  const double greatest = greatest_offset(point, typical);
  if (std::abs(offset) <= greatest) return "";
  return fmt::format("an offset of {} is more than {}", with_unit(offset, point.unit), with_unit(greatest, point.unit));
}

std::string bounds_problem(const Correction& correction, const PointInfo& point, double typical) {
  const std::string slope = slope_problem(correction, point.unit == "pH" ? kPlausiblePhSlope : kPlausibleSlope);
  return slope.empty() ? offset_problem(correction, point, pivot_of(point), typical) : slope;
}

std::string blind_alarm_problem(const Correction& correction, const PointInfo& point,
                                std::optional<double> lowest_limit) {
  const double zero = corrected(correction, 0);
  if (!point.true_zero || !lowest_limit || zero < *lowest_limit) return "";
  return fmt::format("the meter's zero would read {}, so the alarm below {} could never rise",
                     with_unit(zero, point.unit), with_unit(*lowest_limit, point.unit));
}

}  // namespace penstock
