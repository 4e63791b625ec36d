#include "drivers/shinko/shinko_items.h"

#include <fmt/format.h>

#include <array>

namespace penstock::shinko {
namespace {

using Labels = std::vector<std::string>;

class ItemTable {
 public:
  explicit ItemTable(Meter meter) : ph_(meter == Meter::ph) {
    ph_ ? add_ph_input() : add_orp_input();
    add_general();
    for (int evt = 1; evt <= 4; ++evt) add_evt(evt);
    for (int output = 1; output <= 2; ++output) add_transmission_output(output);
    std::ranges::sort(items, {}, &Item::number);
  }

  std::vector<Item> items;

 private:
  Item& raw(int number, std::string name) {
    return items.emplace_back(Item{.number = static_cast<uint16_t>(number), .name = std::move(name)});
  }

  Item& whole(int number, std::string name, std::string unit = "raw", Range range = {}) {
    Item& item = raw(number, std::move(name));
    item.form = Item::Form::whole;
    item.unit = std::move(unit);
    item.range = range;
    return item;
  }

  /// The labels have the codes 0, 1, 2, ...
  Item& choice(int number, std::string name, const Labels& labels) {
    Item& item = whole(number, std::move(name), "");
    item.form = Item::Form::choice;
    for (const auto& label : labels) item.choices.push_back({label, static_cast<uint16_t>(item.choices.size())});
    return item;
  }

  void add_ph_input() {
    choice(0x01, "ph_7_calibration_standard", {"jis", "us_standard"}).choices[1].code = 2;
    choice(0x02, "second_solution", {"ph_2", "ph_4", "ph_9", "ph_10"});
    choice(kCalibrationMethod, "ph_calibration_auto_manual", {"automatic", "manual"});
    whole(kPhDecimals, "ph_input_decimal_point_place", "", {0, 2}).has_side_effects = true;
    raw(0x07, "ph_input_sensor_correction");
    raw(0x0A, "first_point_ph_calibration_value");
    raw(0x0B, "second_point_ph_calibration_value");
    choice(0x12, "electrode_rtd", {"no_temperature_compensation", "cu500", "pt100", "pt1000"});
    raw(0x13, "reference_temperature");
    whole(kTemperatureDecimals, "temperature_input_decimal_point_place", "", {0, 1}).has_side_effects = true;
    choice(0x15, "pt100_input_wire_type", {"2_wire", "3_wire"});
    raw(0x16, "cable_length_correction");
    raw(0x17, "cable_cross_section_area");
    raw(0x18, "temperature_calibration_value");
    choice(0x61, "display_selection", {"input_value", "ph", "temperature"});
  }

  void add_orp_input() {
    whole(0x0C, "input_high_limit", "mV");
    whole(0x0D, "input_low_limit", "mV");
    whole(0x0F, "adjustment_value");
    whole(0x11, "span_sensitivity_correction_value", "%");
    choice(0x61, "display_selection", {"no_indication", "evt1_value", "evt2_value"});
  }

  void add_general() {
    whole(0x05, "moving_average_data_amount", "");
    raw(0x06, "input_filter_time_constant");
    whole(0x57, "number_of_cleansing_cycles", "");
    whole(0x58, "cleansing_interval");
    whole(0x59, "cleansing_time");
    whole(0x5A, "restore_time_after_cleansing");
    choice(kSetValueLock, "set_value_lock", {"unlock", "lock_1", "lock_2", "lock_3"}).has_side_effects = true;
    choice(0x63, "evt_output_when_input_errors_occur", {"enabled", "disabled"});
    choice(0x64, "display_when_no_temperature_compensation", {"unlit", "reference_temperature"});
    Item& meter_type = choice(kMeterType, "model_selection", {"ph_meter", "orp_meter"});
    meter_type.write = Permission::service;
    meter_type.has_side_effects = true;
    raw(0x100, "zero_indication").write.reset();
    raw(0x101, "span_indication").write.reset();
    choice(0x11A, "input_error_alarm_time_unit", {"seconds", "minutes"}).has_side_effects = true;
    for (int area = 1; area <= 10; ++area) {
      whole(0x1FF + area, fmt::format("user_save_area_{}", area), "raw", {-32768, 32767});
    }
  }

  void add_evt(int evt) {
    const auto named = [evt](std::string_view what) { return fmt::format("evt{}_{}", evt, what); };
    const int first = 0x19 + 14 * (evt - 1);
    const Labels types = ph_ ? Labels{"no_action",
                                      "ph_input_low_limit",
                                      "ph_input_high_limit",
                                      "temperature_input_low_limit",
                                      "temperature_input_high_limit",
                                      "error_output",
                                      "fail_output",
                                      "cleansing_output",
                                      "ph_input_error_alarm_output"}
                             : Labels{"no_action", "orp_input_low_limit", "orp_input_high_limit", "cleansing_output",
                                      "orp_input_error_alarm_output"};
    choice(first, named("type"), types).has_side_effects = true;
    raw(first + 1, named("value")).form = Item::Form::evt_value;
    raw(first + 2, named("proportional_band"));
    raw(first + 3, named("reset"));
    choice(first + 4, named("hysteresis_type"), {"medium_value", "reference_value"});
    raw(first + 5, named("on_side"));
    raw(first + 6, named("off_side"));
    int next = first + 7;
    for (const char* what : {"on_delay_time", "off_delay_time", "proportional_cycle", "output_high_limit",
                             "output_low_limit", "output_on_time", "output_off_time"}) {
      whole(next++, named(what));
    }
    raw(0x83 + evt, named("mv")).write.reset();

    Labels watched{"evt1_type", "evt2_type", "evt3_type", "evt4_type"};
    watched[static_cast<size_t>(evt - 1)] = "no_action";
    choice(0x105 + evt, named("input_error_alarm_evt_type"), watched);
    const int alarm = 0x10A + 4 * (evt - 1);
    raw(alarm, named("input_error_alarm_span_when_on"));
    whole(alarm + 1, named("input_error_alarm_time_when_on"));
    raw(alarm + 2, named("input_error_alarm_span_when_off"));
    whole(alarm + 3, named("input_error_alarm_time_when_off"));
    raw(0x120 + evt, named("cycle_variable_range"));
    whole(0x124 + evt, named("cycle_extended_time"));
  }

  void add_transmission_output(int output) {
    const auto named = [output](std::string_view what) {
      return fmt::format("transmission_output_{}_{}", output, what);
    };
    const int index = output - 1;
    Labels sources = ph_ ? Labels{"ph", "temperature", "evt1_mv", "evt2_mv"} : Labels{"orp", "evt1_mv", "evt2_mv"};
    if (output == 2) sources.emplace_back("evt3_mv");
    choice(0x51 + 3 * index, named("type"), sources).has_side_effects = true;
    raw(0x52 + 3 * index, named("high_limit"));
    raw(0x53 + 3 * index, named("low_limit"));
    choice(0x102 + 2 * index, named("status_when_calibrating"),
           {"last_value_hold", "set_value_hold", "measured_value"});
    raw(0x103 + 2 * index, named("set_value_hold"));
    whole(0x11C + 3 * index, named("zero_adjustment_value"), "%", {-5, 5}).form = Item::Form::hundredths;
    whole(0x11D + 3 * index, named("span_adjustment_value"), "%", {-5, 5}).form = Item::Form::hundredths;
  }

  bool ph_;
};

}  // namespace

const std::vector<Item>& items_of(Meter meter) {
  static const std::array tables{ItemTable(Meter::ph).items, ItemTable(Meter::orp).items};
  return tables.at(static_cast<size_t>(meter));
}

const std::vector<ErrorBit>& error_bits() {
  constexpr Severity kMedium = Severity::medium;
  constexpr Severity kHigh = Severity::high;
  static const std::vector<ErrorBit> bits{
      {Meter::ph, 1U << 0, {"response_speed_error", kMedium, "The electrode responds too slowly"}},
      {Meter::ph, 1U << 1, {"electrode_sensitivity_error", kMedium, "The electrode's slope is poor"}},
      {Meter::ph, 1U << 2, {"asymmetry_potential_error", kMedium, "The electrode's offset at pH 7 is too large"}},
      {Meter::ph, 1U << 3, {"standard_solution_error", kMedium, "The meter does not recognise the buffer"}},
      {Meter::ph, 1U << 4, {"ph_10_solution_temperature_error", kMedium, "The pH 10 buffer's temperature is unfit"}},
      {Meter::ph, 1U << 5, {"temperature_sensor_burnout", kHigh, "The temperature sensor is open"}},
      {Meter::ph, 1U << 6, {"temperature_sensor_short_circuited", kHigh, "The temperature sensor is shorted"}},
      {Meter::ph, 1U << 7, {"temperature_over_range", kMedium, "Above 110 degC, too hot to compensate"}},
      {Meter::ph, 1U << 8, {"temperature_under_range", kMedium, "Below 0 degC, too cold to compensate"}},
      {Meter::ph, kOverRange, {"ph_over_range", kHigh, "Above pH 14"}},
      {Meter::ph, kUnderRange, {"ph_under_range", kHigh, "Below pH 0"}},
      {Meter::orp, kOverRange, {"orp_over_range", kHigh, "Above 2000 mV"}},
      {Meter::orp, kUnderRange, {"orp_under_range", kHigh, "Below -2000 mV"}}};
  return bits;
}

}  // namespace penstock::shinko
