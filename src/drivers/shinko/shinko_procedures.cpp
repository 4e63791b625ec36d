#include "drivers/shinko/shinko_procedures.h"

#include <fmt/format.h>

namespace penstock::shinko {
namespace {

constexpr uint16_t kPhCalibrationMode = 0x0008;
constexpr uint16_t kPhCalibrationStep = 0x0009;
constexpr uint16_t kAdjustmentMode = 0x000E;
constexpr uint16_t kSpanCorrectionMode = 0x0010;
constexpr uint16_t kStartCleaning = 0x005B;
constexpr uint16_t kFirstOutputTrimMode = 0x011B;
constexpr uint16_t kSecondOutputTrimMode = 0x011E;
constexpr uint16_t kSensitivityError = 1U << 1;
constexpr double kQuinhydroneMillivolts = 260;

/// The manual gives no time for an automatic point.
constexpr Duration kLongestAutomaticPoint = 10min;
constexpr Duration kLongestModeChange = 3s;
/// The meter may find fault with a calibration only as it takes it over.
constexpr Duration kTimeForLastError = 1500ms;

Match item_is(uint16_t item, uint16_t mask, uint16_t value) { return {Function::read_holding, item, mask, {value}}; }
Match phase_is(uint16_t bits) { return item_is(kStatus1, kCalibrationBits, bits); }
Match errors_change() { return {Function::read_holding, kStatus1, kErrorBits, {}}; }

Step set_mode(std::string name, std::string message, uint16_t item, uint16_t value, std::vector<Match> confirm) {
  WriteStep write = WriteStep::of_register(item, value);
  write.confirm = std::move(confirm);
  return {std::move(name), std::move(message), std::move(write)};
}

Step trigger(std::string name, std::string message, uint16_t item, uint16_t value, std::vector<Match> confirm) {
  Step step = set_mode(std::move(name), std::move(message), item, value, std::move(confirm));
  std::get<WriteStep>(step.action).once = true;
  return step;
}

Step await_phase(std::string name, std::string message, Meter meter, uint16_t bits, Duration timeout) {
  AwaitStep wait{.until = phase_is(bits), .timeout = timeout};
  for (const ErrorBit& error : error_bits()) {
    if (error.meter != meter) continue;
    wait.failures.push_back({item_is(kStatus1, error.mask, error.mask),
                             fmt::format("{} ({})", error.alarm.message, error.alarm.name),
                             error.mask == kSensitivityError});
  }
  return {std::move(name), std::move(message), std::move(wait)};
}

/// The last look at the error bits, which leaving the mode clears. Any phase will do that has `bits` set.
Step check_result(Meter meter, uint16_t bits) {
  Step step = await_phase("check_result", "Checking the result", meter, bits, kLongestModeChange);
  auto& wait = std::get<AwaitStep>(step.action);
  wait.until = item_is(kStatus1, bits, bits);
  wait.watch_for = kTimeForLastError;
  // The calibration has been made by now, and the record must tell whether it is sound.
  wait.cancellable = meter == Meter::orp;
  return step;
}

std::vector<Step> preconditions(Meter meter) {
  return {{"check_meter", "the meter is no longer set to this kind of measurement",
           RequireStep{item_is(kMeterType, 0xFFFF, static_cast<uint16_t>(meter))}},
          {"check_idle", "the meter is being calibrated at its keypad", RequireStep{phase_is(0)}}};
}

Procedure calibrate_ph(bool automatic) {
  InstrumentSteps body{
      .kind = ProcedureKind::calibration,
      .steps = preconditions(Meter::ph),
      .cleanup = {set_mode("leave_mode", "Leaving calibration mode", kPhCalibrationMode, 0, {phase_is(0)})},
      .slope_setting = "span_indication",
      .offset_setting = "zero_indication",
      .points = {"ph"}};
  const auto add = [&body](Step step) { body.steps.push_back(std::move(step)); };
  const auto next = [&add](const char* name, const char* message, uint16_t code, std::vector<Match> confirm) {
    add(trigger(name, message, kPhCalibrationStep, code, std::move(confirm)));
  };
  const auto await = [&add](const char* name, uint16_t bits, Duration timeout) {
    add(await_phase(name, "The meter is judging the electrode", Meter::ph, bits, timeout));
  };
  const auto trim = [&add](const char* name, const char* setting) {
    add({name,
         fmt::format(
             "Change {} until the meter shows the buffer's pH, then go on. It takes a raw whole number, not the pH",
             setting),
         OperatorStep{setting}});
  };

  add({"first_standard", fmt::format("Rinse the electrode and put it in the {} buffer", automatic ? "pH 7" : "first"),
       OperatorStep{}});
  const uint16_t method = automatic ? 0 : 1;
  const Match method_is_set = item_is(kCalibrationMethod, 0xFFFF, method);
  Step choose =
      set_mode("choose_method", "Setting ph_calibration_auto_manual", kCalibrationMethod, method, {method_is_set});
  std::get<WriteStep>(choose.action).unless = method_is_set;
  add(std::move(choose));
  add(set_mode("enter_mode", "Entering calibration mode", kPhCalibrationMode, 1, {}));
  next("start_first_point", "Starting the first point", 1, {phase_is(kFirstPoint), errors_change()});
  if (automatic) {
    await("first_point", 0, kLongestAutomaticPoint);
    next("end_first_point", "Ending the first point", 2, {});
    OperatorStep second{.depends_on = "second_solution"};
    for (const int ph : {2, 4, 9, 10})
      second.messages.emplace_back(fmt::format("ph_{}", ph),
                                   fmt::format("Rinse the electrode and put it in the pH {} buffer", ph));
    add({"second_standard", "Rinse the electrode and put it in the second buffer that the meter is set to", second});
  } else {
    await("first_point", kFirstPoint, kLongestModeChange);
    trim("first_value", "first_point_ph_calibration_value");
    next("end_first_point", "Ending the first point", 2, {phase_is(0), errors_change()});
    await("check_first_point", 0, kLongestModeChange);
    add({"second_standard", "Rinse the electrode and put it in a buffer at least 2 pH from the first", OperatorStep{}});
  }
  next("start_second_point", "Starting the second point", 3,
       {phase_is(kSecondPoint), phase_is(kCalibrationBits), errors_change()});
  if (automatic) {
    await("second_point", kCalibrationBits, kLongestAutomaticPoint);
    next("end_second_point", "Ending the second point", 4, {});
  } else {
    await("second_point", kSecondPoint, kLongestModeChange);
    trim("second_value", "second_point_ph_calibration_value");
    next("end_second_point", "Ending the second point", 4, {phase_is(kCalibrationBits), errors_change()});
  }
  add(check_result(Meter::ph, automatic ? 0 : kCalibrationBits));
  return {{.name = automatic ? "calibrate_ph" : "calibrate_ph_manual",
           .description =
               automatic ? "Two points, with buffers that the meter recognises" : "Two points, with any two buffers"},
          std::move(body)};
}

Procedure calibrate_orp(ProcedureInfo info, uint16_t mode, uint16_t bit, const std::string& setting) {
  InstrumentSteps body{.kind = ProcedureKind::calibration,
                       .steps = preconditions(Meter::orp),
                       .cleanup = {set_mode("leave_mode", "Leaving the mode", mode, 0, {item_is(kStatus1, bit, 0)})},
                       .slope_setting = "span_sensitivity_correction_value",
                       .offset_setting = "adjustment_value",
                       .fixed_standard = kQuinhydroneMillivolts,
                       .points = {"orp"},
                       .measures_slope = mode == kSpanCorrectionMode};
  // The outputs hold only in the mode, so the electrode stays in the process until then.
  body.steps.push_back(set_mode("enter_mode", "Entering the mode", mode, 1, {phase_is(bit)}));
  body.steps.push_back(
      {"first_standard", "Rinse the electrode and put it in the 260 mV quinhydrone standard", OperatorStep{}});
  body.steps.push_back(await_phase("check_range", "Checking the electrode", Meter::orp, bit, kLongestModeChange));
  body.steps.push_back({"trim", fmt::format("Give {} until orp reads the standard's value, then go on", setting),
                        OperatorStep{setting}});
  body.steps.push_back(check_result(Meter::orp, bit));
  return {std::move(info), std::move(body)};
}

Procedure trim_output(int output) {
  const uint16_t mode = output == 1 ? kFirstOutputTrimMode : kSecondOutputTrimMode;
  const int shift = output == 1 ? 11 : 13;
  const auto enter = [&](std::string name, std::string message, uint16_t phase) {
    const Match shown = item_is(kStatus2, static_cast<uint16_t>(3U << shift), static_cast<uint16_t>(phase << shift));
    return set_mode(std::move(name), std::move(message), mode, phase, {shown});
  };
  const auto trim = [output](const std::string& end) {
    return Step{"trim_" + end,
                fmt::format("Give the {} trim in % until the connected recorder is right, then go on", end),
                OperatorStep{fmt::format("transmission_output_{}_{}_adjustment_value", output, end)}};
  };
  return {{.name = output == 1 ? "trim_output" : std::string(kTrimSecondOutput),
           .arguments = {{.name = "output", .choices = {"1", "2"}}},
           .description = "Trims the zero and the span of a current output"},
          InstrumentSteps{.steps = {enter("enter_zero", "Driving the output to its zero", 1), trim("zero"),
                                    enter("enter_span", "Driving the output to its span", 2), trim("span")},
                          .cleanup = {enter("leave_mode", "Giving the output back to the measurement", 0)}}};
}

Procedure clean() {
  return {{.name = "clean", .description = "Starts one manual cleansing cycle"},
          InstrumentSteps{.steps = {{"check_idle", "a manual cleansing is under way",
                                     RequireStep{item_is(kStatus2, kManualCleaning, 0)}},
                                    trigger("start", "Starting to cleanse", kStartCleaning, 1,
                                            {item_is(kStatus2, kManualCleaning, kManualCleaning)})}}};
}

}  // namespace

const std::vector<MeterProcedure>& procedures() {
  static const std::vector<MeterProcedure> all{
      {Meter::ph, calibrate_ph(true)},
      {Meter::ph, calibrate_ph(false)},
      {Meter::orp, calibrate_orp({.name = "adjust_orp", .description = "Sets the offset, for a new electrode"},
                                 kAdjustmentMode, kFirstPoint, "adjustment_value")},
      {Meter::orp, calibrate_orp({.name = "correct_orp_span", .description = "Sets the span, as routine upkeep"},
                                 kSpanCorrectionMode, kSecondPoint, "span_sensitivity_correction_value")},
      {std::nullopt, trim_output(1)},
      {std::nullopt, trim_output(2)},
      {std::nullopt, clean()}};
  return all;
}

}  // namespace penstock::shinko
