#include "control/corrections/electrode.h"

#include <cmath>

namespace penstock {
namespace {

constexpr double kNernstPerKelvin = 0.19842;
constexpr double kFreezingKelvin = 273.15;
constexpr double kRoomCelsius = 25;
/// A tenth of a pH.
constexpr double kNoiseMillivolts = 6;
constexpr double kGreatestAsymmetry = 100;
/// The signal for each millivolt that is shown, over all calibrations that a meter would take.
constexpr double kLeastGain = 0.7;
constexpr double kGreatestGain = 1.25;

std::optional<double> fresh_number(const PollResult& polled, const Catalog& catalog, std::string_view name) {
  const auto index = index_of_named(catalog.points, name);
  return index && !polled.samples[*index].carried_over ? as_number(polled.samples[*index].value) : std::nullopt;
}

bool explains(double signal, double shown, double slack) {
  return std::abs(signal) >= std::abs(shown) * kLeastGain - slack &&
         std::abs(signal) <= std::abs(shown) * kGreatestGain + slack;
}

}  // namespace

double nernst_millivolts(double celsius) { return kNernstPerKelvin * (celsius + kFreezingKelvin); }

std::optional<SignalWitness> witness_of(const PollResult& polled, const Catalog& catalog, const PointInfo& point) {
  const PointInfo* source = find_named(catalog.points, kElectrodeSignal);
  if (source == nullptr || source == &point || source->unit != "mV" || main_point(catalog) != &point)
    return std::nullopt;
  const auto signal = fresh_number(polled, catalog, kElectrodeSignal);
  const auto value = fresh_number(polled, catalog, point.name);
  if (!signal || !value) return std::nullopt;
  if (point.unit == "mV") return SignalWitness{*signal, *value};
  const auto celsius =
      point.compensated_by.empty() ? kRoomCelsius : fresh_number(polled, catalog, point.compensated_by);
  if (point.unit != "pH" || !celsius) return std::nullopt;
  return SignalWitness{*signal, round_decimal((7 - *value) * nernst_millivolts(*celsius), 2)};
}

bool agree(const SignalWitness& then, const SignalWitness& now) {
  return explains(now.signal - then.signal, now.shown - then.shown, kNoiseMillivolts);
}

bool is_ideal(const SignalWitness& witness) {
  return std::abs(witness.signal) > kNoiseMillivolts &&
         std::abs(std::abs(witness.signal) - std::abs(witness.shown)) <= kNoiseMillivolts;
}

bool is_plausible(const SignalWitness& witness) { return explains(witness.signal, witness.shown, kGreatestAsymmetry); }

}  // namespace penstock
