#include "control/corrections/curve.h"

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

Correction no_correction() { return {.knots = {{0, 0}, {1, 1}}}; }

const Correction* find_correction(const CorrectionsByPoint* corrections, std::string_view point) {
  if (corrections == nullptr) return nullptr;
  const auto found = corrections->find(point);
  return found == corrections->end() ? nullptr : &found->second;
}

double corrected(const Correction& correction, double measured) {
  // No finer than the instrument's own figure, but never so coarse as to lose the correction.
  int decimals = kFewestDecimals;
  while (decimals < kMostDecimals && round_decimal(measured, decimals) != measured) ++decimals;
  return round_decimal(interpolate(correction, measured, &Correction::Knot::measured, &Correction::Knot::actual),
                       decimals);
}

double pivot_of(const PointInfo& point) { return point.unit == "pH" ? 7 : 0; }

Correction shifted_through(Correction correction, Correction::Knot knot) {
  const double drift =
      knot.measured - interpolate(correction, knot.actual, &Correction::Knot::actual, &Correction::Knot::measured);
  for (auto& each : correction.knots) each.measured += drift;
  correction.zero.reset();
  return correction;
}

Correction turned(Correction correction, double pivot, double factor) {
  for (auto& knot : correction.knots) knot.actual = pivot + (knot.actual - pivot) * factor;
  return correction;
}

double slope_between(const Correction::Knot& low, const Correction::Knot& high) {
  return round_decimal((high.measured - low.measured) / (high.actual - low.actual), 4);
}

SlopeAndOffset response_of(const Correction& correction, double pivot) {
  const double shown = interpolate(correction, pivot, &Correction::Knot::actual, &Correction::Knot::measured);
  return {slope_between(correction.knots.front(), correction.knots.back()), round_decimal(shown - pivot, 4)};
}

}  // namespace penstock
