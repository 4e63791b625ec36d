#include "control/corrections/electrode.h"

#include <cmath>

#include "config/profile/units.h"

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

std::optional<double> compensation_celsius(const PollResult& polled, const Catalog& catalog, const PointInfo& point) {
  if (point.compensated_by.empty()) return kRoomCelsius;
  const auto temperature = fresh_number(polled, catalog, point.compensated_by);
  if (!temperature) return std::nullopt;
  return in_celsius(*find_named(catalog.points, point.compensated_by), *temperature);
}

bool explains(double signal, double shown, double slack) {
  return std::abs(signal) >= std::abs(shown) * kLeastGain - slack &&
         std::abs(signal) <= std::abs(shown) * kGreatestGain + slack;
}

}  // namespace

double nernst_millivolts(double celsius) { return kNernstPerKelvin * (celsius + kFreezingKelvin); }

double in_celsius(const PointInfo& temperature, double value) {
  return find_unit(temperature.unit).to_published(to_decimal(value), false);
}

std::optional<SignalWitness> witness_of(const DeviceConfig& config, const PollResult& polled, const Catalog& catalog,
                                        const PointInfo& point) {
  const auto& plain = config.model->without_site_points;
  const Catalog& own = plain ? plain->catalog : catalog;
  const PointInfo* source = find_named(own.points, kElectrodeSignal);
  const PointInfo* main = main_point(own);
  if (source == nullptr || source->unit != "mV" || main == nullptr || main == source ||
      site_name_of(config.points, main->name) != point.name)
    return std::nullopt;
  const auto own_number = [&](const std::string& own_name) {
    const auto number = fresh_number(polled, catalog, site_name_of(config.points, own_name));
    return number ? std::optional(own_value_of(config.points, own_name, *number)) : std::nullopt;
  };
  const auto signal = own_number(source->name);
  const auto value = own_number(main->name);
  if (!signal || !value) return std::nullopt;
  if (main->unit == "mV") return SignalWitness{*signal, *value};
  if (main->unit != "pH") return std::nullopt;
  const auto celsius = compensation_celsius(polled, catalog, point);
  if (!celsius) return std::nullopt;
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
