#include "control/correction.h"

#include <cmath>

namespace penstock {
namespace {

constexpr int kFewestDecimals = 3;
constexpr int kMostDecimals = 6;

double interpolate(const Correction& correction, double x, double Correction::Knot::* from,
                   double Correction::Knot::* to) {
  const auto& knots = correction.knots;
  size_t upper = 1;
  while (upper + 1 < knots.size() && x > knots[upper].*from) ++upper;
  const auto& low = knots[upper - 1];
  const auto& high = knots[upper];
  return low.*to + (x - low.*from) * (high.*to - low.*to) / (high.*from - low.*from);
}

}  // namespace

Correction no_correction() { return {{{0, 0}, {1, 1}}}; }

double corrected(const Correction& correction, double measured) {
  // No finer than the instrument's own figure, but never so coarse as to lose the correction.
  int decimals = kFewestDecimals;
  while (decimals < kMostDecimals && round_decimal(measured, decimals) != measured) ++decimals;
  return round_decimal(interpolate(correction, measured, &Correction::Knot::measured, &Correction::Knot::actual),
                       decimals);
}

void apply_corrections(const DeviceMemory& memory, Reading& reading) {
  const auto& points = reading.catalog->points;
  for (const auto& [name, correction] : memory.corrections) {
    const PointInfo* point = find_named(points, name);
    if (point == nullptr) continue;
    Sample& sample = reading.samples[static_cast<size_t>(point - points.data())];
    const auto measured = as_number(sample.value);
    if (!measured) continue;
    const double value = corrected(correction, *measured);
    if (std::isfinite(value)) {
      sample.value = value;
      sample.uncorrected = measured;
    } else {
      sample = Sample::bad("not_a_number");
    }
  }
}

SlopeAndOffset response_of(const Correction& correction, double pivot) {
  const auto& first = correction.knots.front();
  const auto& last = correction.knots.back();
  const double shown = interpolate(correction, pivot, &Correction::Knot::actual, &Correction::Knot::measured);
  return {round_decimal((last.measured - first.measured) / (last.actual - first.actual), 4),
          round_decimal(shown - pivot, 4)};
}

}  // namespace penstock
