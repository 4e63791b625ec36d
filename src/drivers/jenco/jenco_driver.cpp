#include "drivers/jenco/jenco_driver.h"

#include <array>
#include <map>

#include "model/jenco_pages.h"
#include "model/text.h"

namespace penstock::jenco {
namespace {

// Page 0.
constexpr size_t kSettingsShown = 24;
constexpr size_t kStateFlags = 36;
constexpr size_t kSetupFlags = 37;
constexpr int kLockedBit = 5;
constexpr int kShowsTdsBit = 6;
constexpr int kThousandsBit = 6;
constexpr uint16_t kRelayBits = 0x07;

/// How often a meter that does not tell its page is asked again.
constexpr Duration kPageRetry = 10min;
/// After this many polls without it, one that used to tell its page is taken to be another that does not.
constexpr int kSilencesToBear = 3;

constexpr Range kTemperatureRange{-10, 120};
constexpr Range kCurrentRange{3, 22};

enum class Shown {
  number,
  word,
  /// In the unit of the main display.
  level,
};

struct PageSetting {
  std::string name;
  uint16_t page;
  size_t field;
  Shown shown;
  std::string unit;
};

const std::vector<PageSetting>& page_settings() {
  static const std::vector<PageSetting> settings{{"base_cell_constant", kCalibrationPage, 0, Shown::number},
                                                 {"user_range", kCalibrationPage, 1, Shown::word},
                                                 {"temperature_reference", kCalibrationPage, 2, Shown::number, "degC"},
                                                 {"temperature_coefficient", kCalibrationPage, 3, Shown::number},
                                                 {"cell_constant", kCalibrationPage, 4, Shown::number},
                                                 {"relay1_action", kControlPage, 0, Shown::word},
                                                 {"relay1_value", kControlPage, 1, Shown::level},
                                                 {"relay2_action", kControlPage, 2, Shown::word},
                                                 {"relay2_value", kControlPage, 3, Shown::level},
                                                 {"hysteresis", kControlPage, 4, Shown::level},
                                                 {"output_4ma_setting", kOutputPage, 0, Shown::level},
                                                 {"output_20ma_setting", kOutputPage, 1, Shown::level},
                                                 {"temperature_relay_action", kTemperaturePage, 0, Shown::word},
                                                 {"temperature_set_point", kTemperaturePage, 1, Shown::number, "degC"},
                                                 {"temperature_hysteresis", kTemperaturePage, 2, Shown::number, "degC"},
                                                 {"rs485_id", kTemperaturePage, 3, Shown::number}};
  return settings;
}

const Procedure& press_key() {
  static const Procedure procedure{
      {.name = "press_key",
       .permission = Permission::service,
       .arguments = {{.name = "key", .choices = {"mode", "cal", "up", "down", "enter", "mode_long", "light"}}},
       .description = "Presses one key, once, and tells what the display then shows"},
      InstrumentSteps{.steps = {{"press", "Pressing {key}", DriverStep{}}}}};
  return procedure;
}

PointInfo dissolved(std::string name, std::string unit, std::string description) {
  return {.name = std::move(name),
          .unit = std::move(unit),
          .description = std::move(description),
          .true_zero = true,
          .compensated_by = "temperature",
          .calibrated_by = {"cell_constant", "base_cell_constant", "temperature_coefficient", "temperature_reference"}};
}

std::shared_ptr<const Catalog> make_jenco_catalog() {
  auto catalog = std::make_shared<Catalog>();
  catalog->points = {dissolved("conductivity", "uS/cm", ""),
                     dissolved("tds", "mg/L", "Total dissolved solids"),
                     {.name = "temperature", .unit = "degC", .range = kTemperatureRange},
                     {.name = "analog_output", .unit = "mA", .range = kCurrentRange, .measurement = false}};
  for (const char* relay : {"relay1", "relay2", "relay3"}) {
    catalog->points.push_back(
        {.name = relay, .kind = ValueKind::boolean, .measurement = false, .description = "The relay is on"});
  }
  for (const PageSetting& setting : page_settings()) {
    catalog->settings.push_back(
        {.name = setting.name,
         .unit = setting.unit,
         .kind = setting.shown == Shown::word ? ValueKind::text : ValueKind::number,
         .description = setting.shown == Shown::level ? "In uS/cm or mg/L, as main_display says" : ""});
  }
  catalog->settings.push_back({.name = "relay3_action", .kind = ValueKind::text, .choices = {"low", "high"}});
  catalog->settings.push_back({.name = "main_display", .kind = ValueKind::text, .choices = {"conductivity", "tds"}});
  catalog->settings.push_back({.name = "password_locked", .kind = ValueKind::boolean});
  catalog->alarms = {{"conductivity_over_range", Severity::high, "Conductivity is above the chosen range"},
                     {"tds_over_range", Severity::high, "TDS is above the chosen range"},
                     {"temperature_over_range", Severity::high, "The temperature is above the sensor's range (+TERR)"},
                     {"temperature_under_range", Severity::high, "The temperature is below the sensor's range (-TERR)"},
                     {"temperature_above_limit", Severity::medium, "Too hot to compensate conductivity (+LERR)"},
                     {"temperature_below_limit", Severity::medium, "Too cold to compensate conductivity (-LERR)"},
                     {"analog_output_error", Severity::low, "The 4 mA and 20 mA settings are too close together"}};
  catalog->procedures = {press_key().info};
  return catalog;
}

bool flag(uint16_t byte, int bit) { return (byte >> bit & 1) != 0; }
Field nth_field(const Words& page, size_t index) { return field_at(page, index * kFieldWidth); }
double number_of(const Field& field, bool thousands = false) {
  return shift_decimal(*field.digits, (thousands ? 3 : 0) - field.decimals);
}

Sample sample_of(const Field& field, const Range& range, bool thousands = false) {
  static const std::map<std::string, std::string> reasons{{"OVER", "over_range"},
                                                          {"UNDER", "under_range"},
                                                          {"+TERR", "temperature_error"},
                                                          {"-TERR", "temperature_error"},
                                                          {"+LERR", "temperature_limit"},
                                                          {"-LERR", "temperature_limit"},
                                                          {"OFF", "off"},
                                                          {"FROZEN", "frozen"}};
  if (!field.digits) return Sample::bad(reasons.contains(field.word) ? reasons.at(field.word) : "error");
  const double value = number_of(field, thousands);
  if (!range.contains(value)) return Sample::bad(value > range.max ? "over_range" : "under_range");
  return Sample::good(value);
}

PollResult decode_reading(const Words& page) {
  const Field conductivity = nth_field(page, 0);
  const Field tds = nth_field(page, 3);
  const Field current = nth_field(page, 2);
  const bool thousands = flag(page[kSetupFlags], kThousandsBit);
  const Sample temperature = sample_of(nth_field(page, 1), kTemperatureRange);
  PollResult polled;
  polled.samples = {sample_of(conductivity, {}, thousands), sample_of(tds, {}, thousands), temperature,
                    sample_of(current, kCurrentRange)};
  for (int relay = 0; relay < 3; ++relay) polled.samples.push_back(Sample::good(flag(page[kStateFlags], relay)));

  const auto shows = [&](std::string_view word) { return conductivity.word == word || tds.word == word; };
  // Another error in its place hides whether it is still over its range.
  const auto over = [](const Field& field) {
    return field.digits || field.word == "OVER" ? std::optional(!field.digits) : std::nullopt;
  };
  polled.alarms = {over(conductivity),
                   over(tds),
                   shows("+TERR") || temperature.reason == "over_range",
                   shows("-TERR") || temperature.reason == "under_range",
                   shows("+LERR"),
                   shows("-LERR"),
                   current.word == "ERROR"};
  return polled;
}

/// The unit of setpoints. Empty when the main display and the chosen range do not agree on it.
std::optional<std::pair<std::string, bool>> level_unit(const Words& reading, const Words& calibration) {
  const int range = std::stoi(nth_field(calibration, 1).word.substr(4));
  const bool thousands = range > 7 && range != 10;
  if (thousands != flag(reading[kSetupFlags], kThousandsBit)) return std::nullopt;
  return std::pair{flag(reading[kStateFlags], kShowsTdsBit) ? "mg/L" : "uS/cm", thousands};
}

std::vector<SettingValue> decode_settings(const std::map<uint16_t, Words>& pages) {
  const Words& reading = pages.at(kReadingPage);
  const auto unit = level_unit(reading, pages.at(kCalibrationPage));
  std::vector<SettingValue> values;
  for (const PageSetting& setting : page_settings()) {
    const Field field = nth_field(pages.at(setting.page), setting.field);
    if (setting.shown == Shown::word) {
      values.push_back({setting.name, lower_case(field.word)});
    } else if (setting.shown == Shown::number) {
      values.push_back({setting.name, number_of(field), setting.unit});
    } else {
      values.push_back({setting.name, number_of(field, unit && unit->second), unit ? unit->first : "raw"});
    }
  }
  values.push_back({"relay3_action", std::string(flag(reading[kSetupFlags], 2) ? "high" : "low")});
  values.push_back({"main_display", std::string(flag(reading[kStateFlags], kShowsTdsBit) ? "tds" : "conductivity")});
  values.push_back({"password_locked", flag(reading[kStateFlags], kLockedBit)});
  return values;
}

std::string text_of(const Words& reply, size_t offset) {
  return std::string(trim(std::string(reply.begin() + static_cast<ptrdiff_t>(offset), reply.end())));
}

Fields decode_key_reply(const Words& reply) {
  constexpr std::array kPageNames{"main",
                                  "user_setting",
                                  "check_password",
                                  "calibration",
                                  "control_setting",
                                  "current_out_setting",
                                  "temperature_control_setting"};
  const auto is = [&reply](int bit) { return flag(reply[0], bit); };
  const int page = page_number(reply[2]);
  Fields fields{{"key_valid", is(3)},
                {"page", int64_t{page}},
                {"page_name", std::string(kPageNames.at(static_cast<size_t>(page)))},
                {"option", int64_t{page_number(reply[3])}},
                {"display", text_of(reply, 4)},
                {"unit", std::string(is(0) ? (is(2) ? "ppt" : "ppm") : (is(2) ? "mS" : "uS"))},
                {"main_display", std::string(is(0) ? "tds" : "conductivity")},
                {"calibration_mode", std::string(is(6) ? "tds" : "conductivity")},
                {"saved", is(1)},
                {"password_locked", is(5)}};
  fields.emplace_back("blinking_digit", is(4) ? Value(int64_t{page_number(reply[1])}) : Value());
  return fields;
}

tl::unexpected<Error> no_registers() { return refuse(ErrorCode::not_allowed, "this meter has no registers"); }

}  // namespace

std::shared_ptr<const Catalog> JencoDriver::catalog() const {
  static const auto catalog = make_jenco_catalog();
  return catalog;
}

std::vector<Driver::PlannedRead> JencoDriver::poll_plan() const {
  return {{request(kReadingPage)}, {request(kIdentityPage)}};
}

Task<Activity> JencoDriver::read_activity(Channel& channel) {
  if (channel.now() < ask_page_at_) co_return Activity::measuring;
  const Request read = request(kIdentityPage);
  // Some firmware may not know this command. Once silence has shown that, it is not worth a retry.
  const Repeat repeat = ask_page_at_ == Instant{} ? Repeat::allowed : Repeat::never;
  const Outcome reply = co_await channel.exchange(read, repeat);
  if (reply) {
    ask_page_at_ = {};
    silences_to_bear_ = kSilencesToBear;
    model_ = text_of(*reply, 1);
    co_return page_number(reply->front()) == kCalibrationPage ? Activity::calibrating : Activity::measuring;
  }
  if (reply.error().kind != FaultKind::timeout || silences_to_bear_-- > 0) co_return Activity::unknown;
  silences_to_bear_ = 0;
  ask_page_at_ = channel.now() + kPageRetry;
  co_return Activity::measuring;
}

void JencoDriver::forget() {
  settings_shown_.clear();
  model_.clear();
  ask_page_at_ = {};
}

Task<Attempt<PollResult>> JencoDriver::poll(Channel& channel) {
  const Request read = request(kReadingPage);
  const Outcome page = co_await channel.exchange(read);
  if (!page) co_return tl::unexpected(page.error());
  PollResult polled = decode_reading(*page);
  Words shown(page->begin() + kSettingsShown, page->end());
  shown[kStateFlags - kSettingsShown] &= static_cast<uint16_t>(~kRelayBits);
  polled.settings_changed = !settings_shown_.empty() && shown != settings_shown_;
  settings_shown_ = std::move(shown);
  polled.ts = channel.wall();
  polled.activity = co_await read_activity(channel);
  co_return polled;
}

Task<Attempt<Fields>> JencoDriver::read_identity(Channel& channel) {
  if (model_.empty()) co_await read_activity(channel);
  Fields identity;
  if (!model_.empty()) identity.emplace_back("model", model_);
  co_return identity;
}

Task<Attempt<Fingerprint>> JencoDriver::read_fingerprint(Channel& channel, const std::vector<std::string>& settings) {
  Fingerprint found;
  if (settings.empty()) co_return found;
  const Request read = request(kCalibrationPage);
  const Outcome page = co_await channel.exchange(read);
  if (!page) co_return tl::unexpected(page.error());
  for (const std::string& name : settings) {
    found.settings.emplace_back(name, number_of(nth_field(*page, find_named(page_settings(), name)->field)));
  }
  co_return found;
}

Task<Attempt<std::vector<SettingValue>>> JencoDriver::read_settings(Channel& channel) {
  static constexpr std::array kPages{kCalibrationPage, kControlPage, kOutputPage, kTemperaturePage, kReadingPage};
  std::map<uint16_t, Words> pages;
  for (const uint16_t number : kPages) {
    const Request read = request(number);
    Outcome page = co_await channel.exchange(read);
    if (!page) co_return tl::unexpected(page.error());
    pages[number] = *std::move(page);
  }
  co_return decode_settings(pages);
}

Task<Attempt<SettingValue>> JencoDriver::read_setting(Channel& channel, const std::string& name) {
  const auto all = co_await read_settings(channel);
  if (!all) co_return tl::unexpected(all.error());
  co_return *find_named(*all, name);
}

Task<Checked<WritePlan>> JencoDriver::plan_write(Channel& /*channel*/, const std::string& name,
                                                 const Wanted& /*wanted*/) {
  co_return refuse(ErrorCode::not_allowed, name + " can only be changed at the keypad");
}

Task<Checked<WritePlan>> JencoDriver::plan_raw_write(Channel& /*channel*/, const Request& /*write*/) {
  co_return no_registers();
}

Checked<Request> JencoDriver::raw_request(const RawRegisters& /*registers*/) const { return no_registers(); }

const Procedure* JencoDriver::procedure(std::string_view name) const {
  return name == press_key().info.name ? &press_key() : nullptr;
}

Task<Attempt<Fields>> JencoDriver::perform(Channel& channel, const Arguments& arguments) {
  const auto& keys = press_key().info.arguments.front().choices;
  const auto index = std::ranges::find(keys, to_text(arguments.at("key").front())) - keys.begin();
  const Request press = request(static_cast<uint16_t>(kFirstKey + index));
  const Outcome reply = co_await channel.exchange(press, Repeat::never);
  if (!reply) co_return tl::unexpected(reply.error());
  co_return decode_key_reply(*reply);
}

}  // namespace penstock::jenco
