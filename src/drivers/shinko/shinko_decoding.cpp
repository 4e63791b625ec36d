#include "drivers/shinko/shinko_decoding.h"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "drivers/shinko/shinko_procedures.h"
#include "model/text.h"

namespace penstock::shinko {
namespace {

constexpr uint16_t kCalibrationErrors = 0x001F;
constexpr uint16_t kTemperatureSensorFaults = 0x0060;
constexpr uint16_t kTooHot = 1U << 7;
constexpr uint16_t kTooCold = 1U << 8;
constexpr uint16_t kOutputTrimBits = 0x7800;
constexpr Range kPhRange{0, 14};
constexpr Range kOrpRange{-2000, 2000};
constexpr Range kWordRange{-32768, 32767};

SettingInfo describe(const Item& item) {
  SettingInfo info{.name = item.name,
                   .unit = item.unit,
                   .range = item.range,
                   .choices = names_of(item.choices),
                   .write = item.write};
  info.has_side_effects = item.has_side_effects;
  info.description = fmt::format("Item {:04X}H", item.number);
  switch (item.form) {
    case Item::Form::choice: info.kind = ValueKind::text; break;
    case Item::Form::whole: info.step = 1; break;
    case Item::Form::hundredths: info.step = 0.01; break;
    case Item::Form::raw: info.description += item.write ? ", set with raw" : ""; break;
    case Item::Form::evt_value: info.unit = ""; info.description += ", in pH, degC or mV as its EVT type says";
  }
  return info;
}

void add_settings(Catalog& catalog, Meter meter) {
  for (const Item& item : items_of(meter)) {
    SettingInfo* known = find_named(catalog.settings, item.name);
    if (known == nullptr) known = &catalog.settings.emplace_back(describe(item));
    for (const Choice& choice : item.choices) {
      if (std::ranges::count(known->choices, choice.name) == 0) known->choices.push_back(choice.name);
    }
  }
}

std::shared_ptr<const Catalog> make_catalog(std::optional<Meter> meter) {
  auto catalog = std::make_shared<Catalog>();
  auto& points = catalog->points;
  if (meter != Meter::orp) {
    points.push_back({.name = "ph",
                      .unit = "pH",
                      .range = kPhRange,
                      .description = "As a pH meter",
                      .calibrated_by = {"zero_indication", "span_indication", "ph_input_sensor_correction"}});
    points.push_back({.name = "temperature",
                      .unit = "degC",
                      .description = "As a pH meter",
                      .calibrated_by = {"temperature_calibration_value", "electrode_rtd", "cable_length_correction",
                                        "cable_cross_section_area"}});
    add_settings(*catalog, Meter::ph);
  }
  if (meter != Meter::ph) {
    points.push_back({.name = "orp",
                      .unit = "mV",
                      .range = kOrpRange,
                      .description = "As an ORP meter",
                      .calibrated_by = {"adjustment_value", "span_sensitivity_correction_value"}});
    add_settings(*catalog, Meter::orp);
  }
  const auto state = [&points](std::string name, ValueKind kind, std::string description) {
    points.push_back(
        {.name = std::move(name), .kind = kind, .measurement = false, .description = std::move(description)});
  };
  for (int evt = 1; evt <= 4; ++evt) state(fmt::format("evt{}_output", evt), ValueKind::boolean, "The relay is on");
  for (int evt = 1; evt <= 4; ++evt) {
    state(fmt::format("evt{}_output_flag", evt), ValueKind::boolean, "The relay is on, or is given to cleansing");
  }
  state("cleaning", ValueKind::boolean, "Cleansing, or recovering from it");
  state("mode", ValueKind::text, "measuring, setting, calibrating or trimming_output");

  for (const ErrorBit& error : error_bits()) catalog->alarms.push_back(error.alarm);
  for (const auto& [only_for, procedure] : procedures()) {
    const bool offered = !meter || !only_for || meter == only_for;
    if (offered && procedure.info.name != kTrimSecondOutput) catalog->procedures.push_back(procedure.info);
  }
  return catalog;
}

Value scaled_value(int16_t raw, int decimals) {
  return decimals == 0 ? Value(int64_t{raw}) : Value(shift_decimal(raw, -decimals));
}

Sample measured(std::optional<int16_t> raw, int decimals, const Range& range, bool over, bool under) {
  if (over || under) return Sample::bad(over ? "over_range" : "under_range");
  if (!raw) return Sample::bad("refused");
  // The value and its status bits are read at different moments, so look at both.
  const double value = shift_decimal(*raw, -decimals);
  if (!range.contains(value)) return Sample::bad(value > 0 ? "over_range" : "under_range");
  return Sample::good(scaled_value(*raw, decimals));
}

std::string mode_of(const RawPoll& raw) {
  if ((raw.status1 & kCalibrationBits) != 0) return "calibrating";
  if ((raw.status2 & kOutputTrimBits) != 0) return "trimming_output";
  return (raw.status1 & kSettingMode) != 0 ? "setting" : "measuring";
}

const Choice* choice_with_code(const Item& item, double code) {
  const auto found = std::ranges::find_if(item.choices, [code](const Choice& choice) { return choice.code == code; });
  return found == item.choices.end() ? nullptr : &*found;
}

Checked<double> wanted_choice(const Item& item, const Wanted& wanted) {
  const auto* label = std::get_if<std::string>(&wanted.value);
  const Choice* choice = wanted.raw         ? choice_with_code(item, static_cast<double>(*wanted.raw))
                         : label != nullptr ? find_named(item.choices, lower_case(*label))
                                            : nullptr;
  if (choice != nullptr) return choice->code;
  return refuse(wanted.raw || label != nullptr ? ErrorCode::out_of_range : ErrorCode::bad_request,
                fmt::format("{} takes one of {}", item.name, fmt::join(names_of(item.choices), ", ")));
}

Checked<double> wanted_number(const Item& item, const Reckoning& reckoning, const Wanted& wanted) {
  if (wanted.raw) return static_cast<double>(*wanted.raw);
  const auto number = as_number(wanted.value);
  if (!number)
    return refuse(ErrorCode::bad_request,
                  fmt::format("{} takes a number, not {}", item.name, quote(to_text(wanted.value))));
  if (!reckoning.decimals) {
    return refuse(ErrorCode::scale_unknown,
                  item.form == Item::Form::evt_value
                      ? item.name +
                            " has a sure scale only for a limit action, with two pH decimals or one for "
                            "temperature; set those first, or give raw"
                      : "the manual does not give the decimals of " + item.name + "; give raw");
  }
  if (!item.range.contains(*number)) {
    return refuse(ErrorCode::out_of_range, fmt::format("{} takes {}", item.name, to_string(item.range)));
  }
  return std::round(shift_decimal(round_decimal(*number, *reckoning.decimals), *reckoning.decimals));
}

}  // namespace

std::shared_ptr<const Catalog> catalog_of(std::optional<Meter> meter) {
  static const auto either = make_catalog(std::nullopt);
  // Every gateway lists the model, and only one that has the meter pays for the other two.
  if (!meter) return either;
  static const std::array catalogs{make_catalog(Meter::ph), make_catalog(Meter::orp)};
  return catalogs.at(static_cast<size_t>(*meter));
}

PollResult decode_poll(const Scale& scale, const RawPoll& raw) {
  const auto shows = [&raw](uint16_t bits) { return (raw.status1 & bits) != 0; };
  PollResult polled;
  if (scale.meter == Meter::orp) {
    polled.samples.push_back(measured(raw.measurement, 0, kOrpRange, shows(kOverRange), shows(kUnderRange)));
  } else {
    if (shows(kTemperatureSensorFaults | kTooHot | kTooCold)) polled.doubts.emplace_back(0, Doubt::temperature_error);
    if (shows(kCalibrationErrors)) polled.doubts.emplace_back(0, Doubt::calibration_error);
    polled.samples.push_back(
        measured(raw.measurement, scale.ph_decimals, kPhRange, shows(kOverRange), shows(kUnderRange)));
    polled.second_point_follows = (raw.status1 & kCalibrationBits) == kFirstPoint;
    polled.samples.push_back(shows(kTemperatureSensorFaults) ? Sample::bad("sensor_fault")
                                                             : measured(raw.temperature, scale.temperature_decimals, {},
                                                                        shows(kTooHot), shows(kTooCold)));
  }
  const size_t measurements = polled.samples.size();
  for (int bit = 0; bit < 8; ++bit) polled.samples.push_back(Sample::good((raw.status2 >> bit & 1) != 0));
  const bool cleaning = (raw.status2 & kCleaningBits) != 0;
  polled.samples.push_back(Sample::good(cleaning));
  polled.samples.push_back(Sample::good(mode_of(raw)));
  for (size_t point = 0; point < polled.samples.size(); ++point) {
    polled.samples[point].read_at = point == 0             ? raw.measurement_at
                                    : point < measurements ? raw.temperature_at
                                                           : raw.status_at;
  }
  polled.settle_times();
  for (const ErrorBit& error : error_bits())
    polled.alarms.emplace_back(error.meter == scale.meter && shows(error.mask));
  polled.activity = shows(kCalibrationBits) ? Activity::calibrating
                    : cleaning              ? Activity::cleaning
                                            : Activity::measuring;
  polled.recalibrating = shows(kCalibrationBits);
  return polled;
}

Reckoning reckoning_of(const Item& item, const Scale& scale, uint16_t evt_type) {
  switch (item.form) {
    case Item::Form::choice:
    case Item::Form::whole: return {0, item.unit};
    case Item::Form::hundredths: return {2, item.unit};
    case Item::Form::raw: return {std::nullopt, item.unit};
    case Item::Form::evt_value: break;
  }
  // The manual does not say whether an EVT value follows the display's decimals, so only where that makes no
  // difference.
  const bool main_limit = evt_type == 1 || evt_type == 2;
  const bool temperature_limit = scale.meter == Meter::ph && (evt_type == 3 || evt_type == 4);
  if (main_limit && scale.meter == Meter::orp) return {0, "mV"};
  if (main_limit && scale.ph_decimals == 2) return {2, "pH"};
  if (temperature_limit && scale.temperature_decimals == 1) return {1, "degC"};
  return {std::nullopt, "raw"};
}

SettingValue decode_item(const Item& item, const Reckoning& reckoning, uint16_t word) {
  if (item.form != Item::Form::choice) {
    return {item.name, scaled_value(static_cast<int16_t>(word), reckoning.decimals.value_or(0)), reckoning.unit};
  }
  const Choice* choice = choice_with_code(item, word);
  return choice != nullptr ? SettingValue{item.name, choice->name} : SettingValue{item.name, int64_t{word}, "raw"};
}

Checked<WritePlan> encode_item(const Item& item, const Reckoning& reckoning, const Wanted& wanted) {
  const auto raw =
      item.form == Item::Form::choice ? wanted_choice(item, wanted) : wanted_number(item, reckoning, wanted);
  if (!raw) return tl::unexpected(raw.error());
  const double meant = shift_decimal(*raw, -reckoning.decimals.value_or(0));
  if (!item.range.contains(meant)) {
    return refuse(ErrorCode::out_of_range, fmt::format("{} takes {}", item.name, to_string(item.range)));
  }
  if (!kWordRange.contains(*raw)) return refuse(ErrorCode::out_of_range, "the value does not fit the item's 16 bits");

  const auto word = static_cast<uint16_t>(static_cast<int16_t>(*raw));
  WritePlan plan{.write = Request::write(Function::write_register, item.number, {word}),
                 .read_back = Request::read(Function::read_holding, item.number),
                 .result = decode_item(item, reckoning, word)};
  plan.decode = [&item, reckoning](const Words& held) { return decode_item(item, reckoning, held.front()); };
  plan.needless_if_held = true;
  if (item.form != Item::Form::choice) plan.step = shift_decimal(1, -reckoning.decimals.value_or(0));
  // Limits on an EVT value are in its unit, which an unscaled number cannot be held against.
  if (item.form != Item::Form::evt_value || reckoning.decimals) plan.limited_value = meant;
  return plan;
}

}  // namespace penstock::shinko
