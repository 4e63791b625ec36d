#include "sim/instrument.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace penstock::sim {

const std::vector<std::string>& table_names() {
  static const std::vector<std::string> names{"coil", "discrete", "holding", "input"};
  return names;
}

void Water::add(const std::string& name, double centre, double swing) { quantities_[name] = {centre, swing}; }

double Water::value(const std::string& name, Time now) const {
  const Quantity& quantity = quantities_.at(name);
  if (quantity.pinned) return *quantity.pinned;
  if (!drift) return quantity.centre;
  // The centre serves as the phase, so that quantities do not move in step.
  const double t = seconds(now.time_since_epoch()) + quantity.centre * 10;
  return quantity.centre + quantity.swing * (0.8 * std::sin(t / 19) + 0.2 * std::sin(t / 3.7));
}

std::map<std::string, double> Water::values(Time now) const {
  std::map<std::string, double> result;
  for (const auto& [name, quantity] : quantities_) {
    if (!quantity.derived || quantity.pinned) result[name] = value(name, now);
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

const std::vector<std::string>& model_names() {
  static const std::vector<std::string> names{"twinno-t6000-ph",   "twinno-t6000-orp", "twinno-t6555", "gl-fcl1210",
                                              "shinko-feb-102-ph", "jenco-6308-ct",    "modbus"};
  return names;
}

std::unique_ptr<Instrument> make_instrument(const std::string& model) {
  if (model == "twinno-t6000-ph") return make_twinno(TwinnoKind::ph);
  if (model == "twinno-t6000-orp") return make_twinno(TwinnoKind::orp);
  if (model == "twinno-t6555") return make_twinno(TwinnoKind::chlorine);
  if (model == "gl-fcl1210") return make_gl();
  if (model == "shinko-feb-102-ph") return make_shinko();
  if (model == "jenco-6308-ct") return make_jenco();
  if (model == "modbus") return make_generic();
  return nullptr;
}

void append_float(Words& words, double value) {
  const auto bits = std::bit_cast<uint32_t>(static_cast<float>(value));
  words.push_back(static_cast<uint16_t>(bits));
  words.push_back(static_cast<uint16_t>(bits >> 16));
}

uint16_t to_word(double value) {
  if (std::isnan(value)) return 0x7FFF;
  return static_cast<uint16_t>(std::lround(std::clamp(value, -32768.0, 32767.0)));
}

}  // namespace penstock::sim
