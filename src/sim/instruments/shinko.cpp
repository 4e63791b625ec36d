#include <algorithm>
#include <cmath>
#include <utility>

#include "sim/instruments/instrument.h"
#include "sim/instruments/shinko_items.h"

namespace penstock::sim {
namespace shinko {
namespace {

constexpr uint8_t kBusy = 0x11;
constexpr uint8_t kKeypadInUse = 0x12;
constexpr int kAfterLastPoint = 3;

constexpr int bit(int position, bool set = true) { return set ? 1 << position : 0; }

/// The FEB-102-PH, as a pH or an ORP meter.
class Feb102 : public Instrument {
 public:
  Feb102() {
    link = {Protocol::shinko, 0, 9600, "7E1"};
    water.add_sensed("ph", 7.3, 0.2, 7);
    water.add_sensed("orp", 420, 20);
    water.add("temperature", 23, 0.5);
  }

  Response serve(const Request& request, Time now) override {
    if (request.bad_checksum) return no_answer();
    if (request.function != kReadHolding && request.function != kWriteRegister) return refuse(kIllegalFunction);
    const auto item = find_item(request.start, orp());
    if (!item || item->access == (request.is_write() ? Access::read_only : Access::write_only)) {
      return refuse(kIllegalAddress);
    }
    if (request.count != 1) return refuse(kIllegalValue);
    if (!request.is_write()) return {{read(request.start, now)}};

    const int value = to_signed(request.values[0]);
    if (setting_mode_ || at_keypad_) return refuse(kKeypadInUse);
    if (value < item->lowest || value > item->highest || (request.start == kPh7Standard && value == 1)) {
      return refuse(kIllegalValue);
    }
    const bool leaving = request.start == kCalibrationMode && value == 0;
    if (evaluation_ends_ && !(leaving && leave_while_busy_)) return refuse(kBusy);
    return write(request.start, value, now) ? Response{} : refuse(kBusy);
  }

  void advance(Time now) override {
    if (evaluation_ends_ && now >= *evaluation_ends_) {
      evaluation_ends_.reset();
      evaluate_point(now);
    }
    if (cleaning_began_ && now >= *cleaning_began_ + cleaning_time_ + restore_time_) cleaning_began_.reset();
  }

  void bind_settings(Options& options) override {
    options.bind("meter", "ph or orp", [this](const std::string& kind) -> std::function<void()> {
      if (kind != "ph" && kind != "orp") return {};
      return [this, kind] { store(kMeterType, kind == "orp" ? 1 : 0); };
    });
    options.flag("setting_mode", setting_mode_);
    options.integer("status1", extra_status1_, 0, 0xFFFF);
    options.integer("status2", extra_status2_, 0, 0xFFFF);
    options.duration("calibration_time", calibration_time_);
    options.choice("calibration_error", forced_error_,
                   {"none", "response_speed", "electrode_sensitivity", "asymmetry_potential", "standard_solution",
                    "ph10_temperature", "temperature_sensor_burnout", "temperature_sensor_short", "temperature_high",
                    "temperature_low", "over_range", "under_range"});
    options.integer("calibration_error_point", forced_error_point_, 1, 3);
    options.flag("leave_while_busy", leave_while_busy_);
    options.duration("cleaning_time", cleaning_time_);
    options.duration("restore_time", restore_time_);
  }

  Outcome<> poke(const Cells& cells) override {
    return check(cells).map([&] {
      for (const auto& [cell, value] : cells) items_[cell.address] = to_signed(value);
    });
  }

  Outcome<> keypad(const Cells& cells) override {
    return check(cells).map([&] {
      for (const auto& [cell, value] : cells) store(cell.address, to_signed(value));
      keypad_flag_ = true;
    });
  }

  Outcome<> calibrate(KeypadStep step, Time now) override {
    if (!at_keypad_ && mode() != "measuring") return failure("the meter is " + mode());
    if (evaluation_ends_ && step != KeypadStep::cancel) return failure("the meter is still judging the last point");
    const int mode_item = orp() ? kAdjustmentMode : kCalibrationMode;
    const bool takes_point = step == KeypadStep::point;
    at_keypad_ = true;
    items_[mode_item] = 1;
    if (orp() && takes_point) {
      items_[kAdjustment] = to_signed(to_word(water.solution("orp", now) * 100 / at(kSpan) - water.value("orp", now)));
      keypad_flag_ = true;
    } else if (!orp() && step != KeypadStep::cancel) {
      if (step_ % 2 == 1) take_step(step_ + 1, now);
      if (takes_point && step_ < 4) take_step(step_ + 1, now);
    }
    if (takes_point) return {};
    at_keypad_ = false;
    items_[mode_item] = 0;
    leave_calibration();
    return {};
  }

  [[nodiscard]] Cells cells(Time now) const override {
    Cells result;
    for (const auto& [number, value] : items_) result[{Table::holding, number}] = read(number, now);
    return result;
  }

  [[nodiscard]] std::string mode() const override {
    if (on(kCalibrationMode)) return "calibrating";
    if (on(kAdjustmentMode)) return "adjusting";
    if (on(kSpanMode)) return "correcting_span";
    if (on(kTrim1Mode) || on(kTrim2Mode)) return "trimming";
    if (cleaning_began_) return "cleaning";
    return setting_mode_ ? "setting" : "measuring";
  }

  [[nodiscard]] std::vector<Protocol> protocols() const override {
    return {Protocol::shinko, Protocol::modbus_ascii, Protocol::modbus_rtu, Protocol::modbus_tcp};
  }

 private:
  /// The two calibration bits of status flag 1.
  enum Progress { kStandby, kAtFirstPoint, kAtSecondPoint, kComplete };

  [[nodiscard]] int at(int number) const { return items_.at(number); }
  [[nodiscard]] bool on(int number) const { return at(number) != 0; }
  [[nodiscard]] bool orp() const { return on(kMeterType); }

  [[nodiscard]] Outcome<> check(const Cells& cells) const {
    for (const auto& [cell, value] : cells) {
      const int number = cell.address;
      if (cell.table != Table::holding || !items_.contains(number)) {
        return failure("the meter has no item " + std::to_string(number));
      }
      if (number >= kMeasured && number <= kStatus2) return failure("that item is measured; try pin, set or force");
    }
    return {};
  }

  /// pH or mV.
  [[nodiscard]] double measured(Time now) const {
    if (orp()) return (water.value("orp", now) + at(kAdjustment)) * at(kSpan) / 100;
    return calibration_.of(water.value("ph", now)) + at(kSensorCorrection) / 100.0;
  }
  [[nodiscard]] double lowest() const { return orp() ? -2000 : 0; }
  [[nodiscard]] double highest() const { return orp() ? 2000 : 14; }

  [[nodiscard]] uint16_t read(int number, Time now) const {
    if (number == kMeasured) {
      return to_word(std::clamp(measured(now), lowest(), highest()) * (orp() ? 1 : std::pow(10, at(kPhDecimals))));
    }
    if (number == kTemperature)
      return to_word(water.value("temperature", now) * std::pow(10, at(kTemperatureDecimals)));
    if (number == kStatus1) return static_cast<uint16_t>(status1(now));
    if (number == kStatus2) return static_cast<uint16_t>(status2(now));
    if (number >= kFirstMv && number < kFirstMv + 4) return output(kEvtTypes.at(number - kFirstMv), now) ? 1000 : 0;
    return static_cast<uint16_t>(at(number));
  }

  [[nodiscard]] int status1(Time now) const {
    const double value = measured(now);
    const int status = extra_status1_ | bit(9, !(value <= highest())) | bit(10, value < lowest()) |
                       bit(11, setting_mode_) | bit(15, keypad_flag_);
    if (orp()) return status | bit(12, on(kAdjustmentMode)) | bit(13, on(kSpanMode));
    const double celsius = water.value("temperature", now);
    return status | errors_ | bit(5, std::isnan(celsius)) | bit(7, celsius > 110) | bit(8, celsius < 0) |
           progress_ << 12;
  }

  [[nodiscard]] bool washing(Time now) const { return cleaning_began_ && now < *cleaning_began_ + cleaning_time_; }
  [[nodiscard]] int cleansing_type() const { return orp() ? 3 : 7; }

  /// A plain comparison: bands, hysteresis and delays are stored but have no effect.
  [[nodiscard]] bool output(int type_item, Time now) const {
    const int type = at(type_item);
    const int limit = at(type_item + 1);
    if (type == cleansing_type()) return washing(now);
    if (type < 1 || type > (orp() ? 2 : 4)) return false;
    const double value = type > 2 ? water.value("temperature", now) * 10 : measured(now) * (orp() ? 1 : 100);
    return type % 2 == 1 ? value < limit : value > limit;
  }

  [[nodiscard]] int status2(Time now) const {
    int status = extra_status2_ | bit(8, washing(now)) | bit(9, cleaning_began_ && !washing(now)) |
                 bit(10, cleaning_began_.has_value()) | (at(kTrim1Mode) & 3) << 11 | (at(kTrim2Mode) & 3) << 13;
    int evt = 0;
    for (const int type : kEvtTypes) {
      const bool closed = output(type, now);
      status |= bit(evt, closed) | bit(evt + 4, closed || at(type) == cleansing_type());
      ++evt;
    }
    return status;
  }

  /// False when the meter's state does not allow it.
  bool write(int number, int value, Time now) {
    switch (number) {
      case kClearKeypadFlag: keypad_flag_ = false; return true;
      case kCalibrationStep: return take_step(value, now);
      case kCleanNow:
        if (mode() != "measuring") return false;
        cleaning_began_ = now;
        return true;
      case kCalibrationMode:
      case kAdjustmentMode:
      case kSpanMode:
      case kTrim1Mode:
      case kTrim2Mode:
        if (value != 0 && !on(number) && mode() != "measuring") return false;
        if (number == kCalibrationMode && value == 0) leave_calibration();
        break;
      default: break;
    }
    store(number, value);
    return true;
  }

  void store(int number, int value) {
    if (std::exchange(items_[number], value) == value) return;
    if (std::ranges::find(kEvtTypes, number) != kEvtTypes.end()) items_[number + 1] = 0;
    if (number != kMeterType) return;
    // These mean something else on the other kind of meter.
    for (const int type : kEvtTypes) items_[type] = items_[type + 1] = 0;
    for (const int other : {0x51, 0x54, kCalibrationMode, kAdjustmentMode, kSpanMode}) items_[other] = 0;
    leave_calibration();
  }

  void leave_calibration() {
    step_ = errors_ = 0;
    progress_ = kStandby;
    evaluation_ends_.reset();
  }

  /// Steps 1 and 3 start a point, 2 and 4 complete it.
  bool take_step(int step, Time now) {
    if (!on(kCalibrationMode) || errors_ != 0 || step != step_ + 1) return false;
    step_ = step;
    if (step % 2 == 1) {
      progress_ = step == 1 ? kAtFirstPoint : kAtSecondPoint;
      if (is_manual()) {
        errors_ = forced_errors();
      } else {
        evaluation_ends_ = now + calibration_time_;
      }
      return true;
    }
    if (is_manual()) sample(at(step == 2 ? kFirstPoint : kSecondPoint) / 100.0, now);
    progress_ = step == 2 ? kStandby : kComplete;
    if (step == 4) errors_ = forced_error_ != 0 && forced_error_point_ == kAfterLastPoint ? bit(forced_error_ - 1) : 0;
    if (step == 4 && errors_ == 0) adopt_calibration();
    return true;
  }

  [[nodiscard]] bool is_manual() const { return on(kManualCalibration) && !at_keypad_; }
  [[nodiscard]] int point() const { return step_ <= 2 ? 1 : 2; }
  [[nodiscard]] int forced_errors() const {
    return forced_error_ != 0 && forced_error_point_ == point() ? bit(forced_error_ - 1) : 0;
  }

  double sample(double buffer, Time now) {
    const double sensed = water.value_in("ph", buffer, now);
    (point() == 1 ? first_ : second_) = {buffer, sensed};
    return sensed;
  }

  void evaluate_point(Time now) {
    constexpr std::array kSecondBuffers{1.68, 4.01, 9.18, 10.02};
    const int solution = at(kSecondSolution) & 3;
    const double first_buffer = on(kPh7Standard) ? 7.00 : 6.86;
    const double buffer = point() == 1 ? first_buffer : kSecondBuffers.at(solution);
    const bool far_off = !(std::abs(sample(buffer, now) - buffer) <= 1.5);
    errors_ = forced_errors() | bit(point() == 1 ? 2 : 3, far_off);
    if (point() == 2 && !far_off) {
      errors_ |= bit(1, sensitivity() < 0.7) | bit(4, solution == 3 && water.value("temperature", now) > 55);
    }
    if (errors_ == 0) progress_ = point() == 1 ? kStandby : kComplete;
  }

  [[nodiscard]] double sensitivity() const {
    return (second_.sensed - first_.sensed) / (second_.solution - first_.solution);
  }

  void adopt_calibration() {
    if (!(std::abs(second_.solution - first_.solution) >= 2 && sensitivity() > 0.1)) return;
    calibration_.fit(first_, second_);
    items_[kZeroIndication] = to_signed(to_word((first_.solution - first_.sensed) * 592));
    items_[kSpanIndication] = to_signed(to_word(sensitivity() * 592));
  }

  std::map<int, int> items_ = initial_items();
  bool keypad_flag_ = false;
  std::optional<Time> cleaning_began_;

  int step_ = 0;
  Progress progress_ = kStandby;
  int errors_ = 0;
  std::optional<Time> evaluation_ends_;
  Calibration::Point first_;
  Calibration::Point second_;
  Calibration calibration_;
  /// The calibration that is under way was begun there.
  bool at_keypad_ = false;

  bool setting_mode_ = false;
  int extra_status1_ = 0;
  int extra_status2_ = 0;
  /// One more than the bit of status flag 1 with which a calibration is to fail, or 0.
  int forced_error_ = 0;
  int forced_error_point_ = 1;
  bool leave_while_busy_ = true;
  Span calibration_time_ = 3s;
  Span cleaning_time_ = 3s;
  Span restore_time_ = 2s;
};

}  // namespace
}  // namespace shinko

std::unique_ptr<Instrument> make_shinko() { return std::make_unique<shinko::Feb102>(); }

}  // namespace penstock::sim
