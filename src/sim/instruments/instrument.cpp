#include "sim/instruments/instrument.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace penstock::sim {

const std::vector<std::string>& table_names() {
  static const std::vector<std::string> names{"coil", "discrete", "holding", "input"};
  return names;
}

void Calibration::fit(Point first, Point second) {
  const double fitted = (second.solution - first.solution) / (second.sensed - first.sensed);
  if (!std::isfinite(fitted) || fitted <= 0) return;
  gain = fitted;
  shift = first.solution - first.sensed * gain;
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
