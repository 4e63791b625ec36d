#include "sim/instruments/water.h"

#include <algorithm>
#include <cmath>

namespace penstock::sim {

void Sensor::bind(Options& options) {
  options.number("slope", slope, 0, 10);
  options.number("offset", offset, -1e6, 1e6);
  options.number("ageing", ageing, 0, 1000);
  options.duration("lag", lag);
}

void Water::add(const std::string& name, double centre, double swing) { quantities_[name] = {centre, swing}; }

void Water::add_sensed(const std::string& name, double centre, double swing, double pivot) {
  add(name, centre, swing);
  quantities_[name].pivot = pivot;
}

void Water::advance(Time now) {
  if (advanced_to_ > now) return;
  const double elapsed = seconds(now - advanced_to_.value_or(now));
  advanced_to_ = now;
  sensor.slope *= std::exp(-sensor.ageing * elapsed / seconds(24h));
  const double share_left = sensor.lag > 0s ? std::exp(-elapsed / seconds(sensor.lag)) : 0;
  for (auto& [name, quantity] : quantities_) {
    if (!quantity.pivot) continue;
    const double target = solution(name, now);
    const double gap = quantity.lagged.value_or(target) - target;
    quantity.lagged = std::isfinite(gap) ? target + gap * share_left : target;
  }
}

double Water::process(const std::string& name, Time now) const {
  const Quantity& quantity = quantities_.at(name);
  if (quantity.pinned) return *quantity.pinned;
  if (!drift) return quantity.centre;
  // The centre serves as the phase, so that quantities do not move in step.
  const double t = seconds(now.time_since_epoch()) + quantity.centre * 10;
  return quantity.centre + quantity.swing * (0.8 * std::sin(t / 19) + 0.2 * std::sin(t / 3.7));
}

double Water::response(const Quantity& quantity, double solution) const {
  if (!quantity.pivot || !std::isfinite(solution)) return solution;
  return solution + (solution - *quantity.pivot) * (sensor.slope - 1) + sensor.offset;
}

double Water::value(const std::string& name, Time now) const {
  const Quantity& quantity = quantities_.at(name);
  return response(quantity, quantity.lagged && sensor.lag > 0s ? *quantity.lagged : solution(name, now));
}

double Water::value_in(const std::string& name, double solution, Time now) const {
  return pinned(name) || standard(name) ? value(name, now) : response(quantities_.at(name), solution);
}

std::map<std::string, double> Water::values(Time now) const {
  std::map<std::string, double> result;
  for (const auto& [name, quantity] : quantities_) {
    if (!quantity.derived || quantity.pinned) result[name] = process(name, now);
  }
  return result;
}

std::map<std::string, double> Water::standards() const {
  std::map<std::string, double> result;
  for (const auto& [name, quantity] : quantities_) {
    if (quantity.standard) result[name] = *quantity.standard;
  }
  return result;
}

Outcome<> Water::pin(Options options) {
  for (auto& [name, quantity] : quantities_) options.measurement(name, quantity.pinned);
  return options.apply();
}

Outcome<> Water::unpin(std::span<const std::string> names) {
  for (const auto& name : names) {
    if (!quantities_.contains(name)) return failure("this model does not measure " + sim::quoted(name));
  }
  for (auto& [name, quantity] : quantities_) {
    if (names.empty() || std::ranges::find(names, name) != names.end()) quantity.pinned.reset();
  }
  return {};
}

Outcome<> Water::dip(Options options) {
  for (auto& [name, quantity] : quantities_) {
    if (!quantity.derived) options.measurement(name, quantity.standard);
  }
  return options.apply();
}

void Water::return_sensor() {
  for (auto& [name, quantity] : quantities_) quantity.standard.reset();
}

}  // namespace penstock::sim
