#include <algorithm>
#include <array>
#include <cmath>

#include "sim/instruments/instrument.h"

namespace penstock::sim {
namespace {

/// The GL FCL1210 free chlorine sensor.
class Gl : public Instrument {
 public:
  Gl() {
    water.add_sensed("free_chlorine", 0.8, 0.12);
    water.add("temperature", 19, 0.5);
    water.add_derived("hypochlorous_acid");
    water.add_derived("electrode_signal");
    stored_[0x1B] = 0x020E;
    stored_[0x1D] = 0x0113;
    stored_[kCompensation] = 1;
    stored_[kCompensationPh] = 400;
    std::ranges::copy(Words{0x0008, 0x1210, 0x0100, 0x0101, 0x1234, 0xABCD}, stored_.begin() + 0x44);
    restore_defaults();
  }

  Response serve(const Request& request, Time now) override {
    if (now < restarted_at_) return no_answer();
    const bool known =
        request.function == kReadHolding || request.function == kReadInput || request.function == kWriteRegister;
    if (request.bad_checksum) return known ? refuse(kCrcError) : no_answer();
    if (!known) return refuse(kIllegalFunction);
    if (request.start >= (request.function == kReadInput ? kParameters : kEnd)) return refuse(kIllegalAddress);
    if (request.is_write()) return write(request.start, request.values[0], now);

    int block_end = kEnd;
    if (request.start < kInformation) block_end = request.start < kParameters ? kParameters : kInformation;
    if (request.count < 1 || request.start + request.count > block_end) return refuse(kBadCount);
    const Words all = request.function == kReadInput ? integers(now) : holding(now);
    return {Words(all.begin() + request.start, all.begin() + request.start + request.count)};
  }

  void advance(Time now) override {
    if (!calibration_ || now < calibration_->ends) return;
    stored_[kStatus] =
        forced_result_ != 0 ? static_cast<uint16_t>(forced_result_ + 1) : outcome_of(calibration_->code, now);
    stored_[kMode] = kMeasuring;
    calibration_.reset();
  }

  void bind_settings(Options& options) override {
    options.duration("calibration_time", calibration_time_);
    options.duration("restart_time", restart_time_);
    options.choice("calibration_error", forced_result_, {"none", "no_standard", "unstable", "out_of_limits"});
    options.flag("cancellable", cancellable_);
    options.integer("mode_nibble", mode_nibble_, 0, 15);
  }

  /// It has no keypad, so this is another master, which calibrates it to the water that it sits in.
  Outcome<> calibrate(KeypadStep step, Time now) override {
    const uint16_t code = std::max(to_word(water.solution("free_chlorine", now) * 100), kZeroCode);
    if (step == KeypadStep::point && start_calibration(code, now).refusal != 0)
      return failure("it takes no such standard");
    return {};
  }

  void sensor_swapped() override {
    ++stored_[kSerialNumber];
    restore_defaults();
  }

  Outcome<> poke(const Cells& cells) override {
    for (const auto& [cell, value] : cells) {
      if (cell.table != Table::holding || cell.address < kParameters || cell.address >= kEnd ||
          cell.address == kAddress || cell.address == kBaud) {
        return failure("this model stores holding registers 0x14 to 0x4F; its address and baud rate change with set");
      }
    }
    for (const auto& [cell, value] : cells)
      (cell.address == kTemperature ? temperature() : stored_[cell.address]) = value;
    return {};
  }

  [[nodiscard]] Cells cells(Time now) const override {
    Cells result;
    int address = 0;
    for (const uint16_t word : holding(now)) result[{Table::holding, address++}] = word;
    address = 0;
    for (const uint16_t word : integers(now)) result[{Table::input, address++}] = word;
    return result;
  }

  [[nodiscard]] std::string mode() const override {
    if (stored_[kMode] == kCalibrating) return "calibrating";
    return stored_[kMode] == kSetting ? "setting" : "measuring";
  }
  [[nodiscard]] std::optional<int> general_address() const override { return 255; }

 private:
  static constexpr int kParameters = 0x14, kInformation = 0x3C, kEnd = 0x50;
  static constexpr int kCalibrated = 0x19, kOffset = 0x1A, kSlope = 0x1C, kAddress = 0x1E, kBaud = 0x1F,
                       kAutomatic = 0x20, kTemperature = 0x21, kCompensation = 0x23, kCompensationPh = 0x24,
                       kMode = 0x40, kModeParameter = 0x41, kStatus = 0x43, kSerialNumber = 0x49;
  static constexpr uint16_t kMeasuring = 0x10, kSetting = 0x50, kCalibrating = 0x60;
  static constexpr uint16_t kZeroCode = 1, kWipeCode = 0x7FFF, kZeroBit = 1, kSlopeBit = 2;
  static constexpr uint16_t kDone = 0, kBusy = 1, kNoStandard = 2, kUnstable = 3, kOutOfLimits = 4;
  static constexpr uint8_t kBadCount = 3, kBadValue = 4, kCrcError = 5, kReadOnly = 6;
  static constexpr std::array kBaudRates{1200, 2400, 4800, 9600, 19200};

  struct Measurements {
    double chlorine, acid, signal, celsius;
  };
  struct Running {
    uint16_t code;
    Time ends;
  };

  [[nodiscard]] bool automatic() const { return stored_[kAutomatic] != 0; }
  uint16_t& temperature() { return automatic() ? temperature_offset_ : manual_temperature_; }

  [[nodiscard]] Measurements measure(Time now) const {
    const double sensed = water.value("free_chlorine", now);
    const double chlorine = (sensed - offset_) / slope_;
    return {chlorine, water.pinned("hypochlorous_acid").value_or(chlorine),
            water.pinned("electrode_signal").value_or(sensed * 2),
            automatic() ? water.value("temperature", now) + to_signed(temperature_offset_) / 10.0
                        : to_signed(manual_temperature_) / 10.0};
  }

  [[nodiscard]] Words integers(Time now) const {
    const auto ranged = [](double value, int lowest, int highest) -> uint16_t {
      const uint16_t word = to_word(value);
      if (to_signed(word) < lowest) return 0x8000;
      return to_signed(word) > highest ? 0x7FFF : word;
    };
    const Measurements m = measure(now);
    Words words{ranged(m.chlorine * 100, 0, 2000),
                0x020E,
                ranged(m.acid * 100, 0, 2000),
                0x020E,
                ranged(m.signal * 100, -1000, 4000),
                0x0200,
                0,
                0,
                ranged(m.celsius * 10, -100, 1100),
                0x010B};
    words.resize(kParameters);
    return words;
  }

  [[nodiscard]] Words holding(Time now) const {
    const Measurements m = measure(now);
    Words words;
    for (const double value : {m.chlorine, m.acid, m.signal, 0.0, std::clamp(m.celsius, -10.1, 110.1)}) {
      append_float(words, value);
    }
    words.insert(words.end(), stored_.begin() + std::ssize(words), stored_.end());
    words[kAddress] = static_cast<uint16_t>(link.address);
    words[kBaud] = static_cast<uint16_t>(std::ranges::find(kBaudRates, link.baud) - kBaudRates.begin());
    words[kTemperature] = automatic() ? temperature_offset_ : manual_temperature_;
    words[kMode] |= static_cast<uint16_t>(mode_nibble_);
    return words;
  }

  Response write(int address, uint16_t word, Time now) {
    const int value = to_signed(word);
    const auto store = [&](uint16_t& target, int lowest, int highest) {
      if (value < lowest || value > highest) return refuse(kBadValue);
      target = word;
      return Response{};
    };
    switch (address) {
      case kAddress:
        if (value < 1 || value > 247) return refuse(kBadValue);
        link.address = value;
        return {};
      case kBaud:
        if (word >= kBaudRates.size()) return refuse(kBadValue);
        link.baud = kBaudRates.at(word);
        return {};
      case kAutomatic:
      case kCompensation: return store(stored_[address], 0, 1);
      case kTemperature: return store(temperature(), -100, automatic() ? 100 : 1100);
      case kCompensationPh: return store(stored_[address], 0, 1400);
      case kMode: return change_mode(word);
      case kModeParameter:
        if (word != kWipeCode || stored_[kMode] != kSetting) return refuse(kBadValue);
        restore_defaults();
        restarted_at_ = now + restart_time_;
        return {};
      case kStatus: return start_calibration(word, now);
      default: return refuse(kReadOnly);
    }
  }

  Response change_mode(uint16_t mode) {
    if (mode != kMeasuring && mode != kSetting && mode != kCalibrating) return refuse(kBadValue);
    if (calibration_ && !cancellable_) return {};
    if (calibration_ && mode != kCalibrating) {
      calibration_.reset();
      stored_[kStatus] = kNoStandard;
    }
    stored_[kMode] = mode;
    return {};
  }

  Response start_calibration(uint16_t code, Time now) {
    if (code == kWipeCode) {
      clear_calibration();
      return {};
    }
    if (code == 0 || code > 2000) return refuse(kBadValue);
    calibration_ = {code, now + calibration_time_};
    stored_[kStatus] = kBusy;
    stored_[kMode] = kCalibrating;
    return {};
  }

  uint16_t outcome_of(uint16_t code, Time now) {
    const bool zero = code == kZeroCode;
    if (zero && (stored_[kCalibrated] & kSlopeBit) == 0) return kNoStandard;
    const double standard = zero ? standard_ : code / 100.0;
    const double sensed = water.value_in("free_chlorine", zero ? 0 : standard, now);
    if (!(sensed >= -5 && sensed <= 20)) return kUnstable;

    const double offset = zero ? sensed : 0;
    const double slope = (zero ? standard * slope_ + offset_ - offset : sensed) / standard;
    if (std::abs(offset) > 0.3 || slope < 0.3 || slope > 3) return kOutOfLimits;
    standard_ = standard;
    store_calibration(zero ? kSlopeBit | kZeroBit : kSlopeBit, slope, offset);
    return kDone;
  }

  void store_calibration(uint16_t points, double slope, double offset) {
    slope_ = slope;
    offset_ = offset;
    stored_[kCalibrated] = points;
    stored_[kSlope] = to_word(slope * 1000);
    stored_[kOffset] = to_word(offset * 100);
  }

  void clear_calibration() {
    store_calibration(0, 1, 0);
    calibration_.reset();
    stored_[kStatus] = kDone;
    stored_[kMode] = kMeasuring;
  }

  void restore_defaults() {
    clear_calibration();
    stored_[kAutomatic] = 1;
    temperature_offset_ = 0;
    manual_temperature_ = 250;
  }

  Words stored_ = Words(kEnd);
  uint16_t temperature_offset_ = 0;
  uint16_t manual_temperature_ = 0;
  double slope_ = 1;
  double offset_ = 0;
  /// Of the last slope calibration, in mg/L.
  double standard_ = 1;
  std::optional<Running> calibration_;
  Time restarted_at_ = Time::min();

  Span calibration_time_ = 3s;
  Span restart_time_ = 500ms;
  /// One less than the status with which every calibration is to fail, or 0.
  int forced_result_ = 0;
  bool cancellable_ = false;
  int mode_nibble_ = 0;
};

}  // namespace

std::unique_ptr<Instrument> make_gl() { return std::make_unique<Gl>(); }

}  // namespace penstock::sim
