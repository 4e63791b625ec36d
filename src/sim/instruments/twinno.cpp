#include <cmath>

#include "sim/instruments/instrument.h"

namespace penstock::sim {
namespace {

/// The T6000 and the T6555: four floats in input registers, and nothing to write.
class Twinno : public Instrument {
 public:
  explicit Twinno(TwinnoKind kind) : kind_(kind) {
    link.format = "8E1";
    switch (kind) {
      case TwinnoKind::ph: water.add_sensed(main_ = "ph", 7.1, 0.15, 7); break;
      case TwinnoKind::orp: water.add_sensed(main_ = "orp", 650, 25); break;
      case TwinnoKind::chlorine: water.add_sensed(main_ = "free_chlorine", 1.5, 0.2); break;
    }
    water.add("temperature", 21, 0.6);
    water.add_derived("electrode_signal");
    water.add_derived("temperature_signal");
  }

  Response serve(const Request& request, Time now) override {
    if (request.bad_checksum) return no_answer();
    if (request.function != kReadInput) return refuse(kIllegalFunction);
    if (request.count < 1 || request.count > 125) return refuse(kIllegalValue);
    if (request.start + request.count > 8) return refuse(kIllegalAddress);
    const Words all = registers(now);
    return {Words(all.begin() + request.start, all.begin() + request.start + request.count)};
  }

  /// Nothing on the wire tells of it. One point moves the offset, or for chlorine the slope.
  Outcome<> calibrate(KeypadStep step, Time now) override {
    if (step == KeypadStep::point) {
      points_.push_back({water.solution(main_, now), water.value(main_, now)});
      return {};
    }
    if (step == KeypadStep::end && points_.size() > 1) {
      calibration_.fit(points_.front(), points_.back());
    } else if (step == KeypadStep::end && !points_.empty() && kind_ == TwinnoKind::chlorine) {
      calibration_.fit({}, points_.front());
    } else if (step == KeypadStep::end && !points_.empty()) {
      calibration_.shift += points_.front().solution - calibration_.of(points_.front().sensed);
    }
    points_.clear();
    return {};
  }

  [[nodiscard]] Cells cells(Time now) const override {
    Cells result;
    int address = 0;
    for (const uint16_t word : registers(now)) result[{Table::input, address++}] = word;
    return result;
  }

 private:
  [[nodiscard]] double electrode_millivolts(double value, double celsius) const {
    if (kind_ == TwinnoKind::ph) return (7 - value) * 0.19842 * (celsius + 273.15);
    return kind_ == TwinnoKind::orp ? value : value * 20;
  }

  [[nodiscard]] Words registers(Time now) const {
    const double temperature = water.value("temperature", now);
    const double value = water.value(main_, now);
    Words words;
    append_float(words, temperature);
    append_float(words, calibration_.of(value));
    append_float(words, water.pinned("temperature_signal").value_or(100 + 0.385 * finite_or(temperature, 25)));
    append_float(words, water.pinned("electrode_signal")
                            .value_or(electrode_millivolts(finite_or(value, 7), finite_or(temperature, 25))));
    return words;
  }

  /// A NaN pinned on one quantity stays on that one.
  static double finite_or(double value, double otherwise) { return std::isfinite(value) ? value : otherwise; }

  TwinnoKind kind_;
  std::string main_;
  Calibration calibration_;
  std::vector<Calibration::Point> points_;
};

}  // namespace

std::unique_ptr<Instrument> make_twinno(TwinnoKind kind) { return std::make_unique<Twinno>(kind); }

}  // namespace penstock::sim
