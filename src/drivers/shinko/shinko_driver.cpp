#include "drivers/shinko/shinko_driver.h"

#include <array>
#include <cstdlib>

#include "drivers/shinko/shinko_procedures.h"

namespace penstock::shinko {
namespace {

constexpr int kMostScans = 3;
constexpr Duration kScaleDoubt = 5s;
constexpr uint8_t kWrongState = 0x11;
constexpr uint8_t kKeypadInUse = 0x12;
constexpr uint16_t kLock3 = 3;
constexpr std::array kScanItems{kMeasurement, kTemperature, kStatus1, kStatus2};

tl::unexpected<Fault> unknown_scale(std::string detail) {
  return tl::unexpected(Fault{.kind = FaultKind::refused, .detail = std::move(detail), .may_have_acted = false});
}

bool is_refusal(const Fault& fault) { return fault.kind == FaultKind::refused; }

Task<Attempt<uint16_t>> read_item(Channel& channel, uint16_t item) {
  const Request request = Request::read(Function::read_holding, item);
  const Outcome words = co_await channel.exchange(request);
  if (!words) co_return tl::unexpected(words.error());
  co_return words->front();
}

Task<Attempt<uint16_t>> read_code(Channel& channel, uint16_t item, uint16_t highest) {
  const auto code = co_await read_item(channel, item);
  if (code && *code > highest) co_return unknown_scale("its meter type or decimals are none that the manual lists");
  co_return code;
}

Task<Attempt<Scale>> read_scale(Channel& channel) {
  const auto meter = co_await read_code(channel, kMeterType, 1);
  if (!meter) co_return tl::unexpected(meter.error());
  Scale scale{static_cast<Meter>(*meter)};
  if (scale.meter == Meter::orp) co_return scale;
  const auto ph = co_await read_code(channel, kPhDecimals, 2);
  if (!ph) co_return tl::unexpected(ph.error());
  const auto temperature = co_await read_code(channel, kTemperatureDecimals, 1);
  if (!temperature) co_return tl::unexpected(temperature.error());
  scale.ph_decimals = *ph;
  scale.temperature_decimals = *temperature;
  co_return scale;
}

Task<Attempt<RawPoll>> read_raw_scan(Channel& channel, Meter meter) {
  RawPoll raw;
  for (const uint16_t item : kScanItems) {
    if (item == kTemperature && meter == Meter::orp) continue;
    const auto word = co_await read_item(channel, item);
    const bool status = item == kStatus1 || item == kStatus2;
    // Without its status a value cannot be judged.
    if (!word && (status || !is_refusal(word.error()))) co_return tl::unexpected(word.error());
    (status ? raw.status_at : item == kMeasurement ? raw.measurement_at : raw.temperature_at) = channel.wall();
    if (!word) continue;
    if (status) {
      (item == kStatus1 ? raw.status1 : raw.status2) = *word;
    } else {
      (item == kMeasurement ? raw.measurement : raw.temperature) = static_cast<int16_t>(*word);
    }
  }
  co_return raw;
}

/// A power cut under Lock 3 puts old decimals back without raising the keypad flag. This is how that would look.
bool leapt(std::optional<int16_t> before, std::optional<int16_t> after) {
  if (!before || !after) return before != after;
  const int low = std::min(std::abs(*before), std::abs(*after));
  const int high = std::max(std::abs(*before), std::abs(*after));
  return high > 3 * low;
}

const Item* item_numbered(Meter meter, int number) {
  const auto& items = items_of(meter);
  const auto found = std::ranges::find(items, number, &Item::number);
  return found == items.end() ? nullptr : &*found;
}

bool sets_scale(uint16_t item) { return item == kMeterType || item == kPhDecimals || item == kTemperatureDecimals; }

/// For a write that makes the meter zero the values in `plan.affects`, if it changes anything.
Task<Checked<WritePlan>> with_zeroed_values(Channel& channel, WritePlan plan) {
  const auto present = co_await read_item(channel, plan.write.start);
  if (!present) co_return tl::unexpected(to_error(present.error()));
  plan.held_already = *present == plan.write.words.front();
  if (plan.held_already) co_return plan;
  const auto lock = co_await read_item(channel, kSetValueLock);
  if (!lock) co_return tl::unexpected(to_error(lock.error()));
  if (*lock == kLock3) {
    co_return refuse(ErrorCode::not_allowed,
                     plan.result.name + " must not be changed under Lock 3; set set_value_lock to unlock first");
  }
  plan.zeroes = plan.affects;
  co_return plan;
}

}  // namespace

Refusal ShinkoDriver::meaning_of(uint8_t exception_code) const {
  if (exception_code == kWrongState) return Refusal::wrong_state;
  return exception_code == kKeypadInUse ? Refusal::keypad_in_use : standard_refusal(exception_code);
}

std::vector<Driver::PlannedRead> ShinkoDriver::poll_plan() const {
  std::vector<PlannedRead> plan;
  plan.reserve(kScanItems.size());
  for (const uint16_t item : kScanItems) plan.push_back({Request::read(Function::read_holding, item)});
  return plan;
}

PollResult ShinkoDriver::unusable(const std::string& reason) const {
  const auto offered = catalog();
  return {.samples = std::vector(offered->points.size(), Sample::bad(reason)),
          .alarms = std::vector<std::optional<bool>>(offered->alarms.size()),
          .activity = Activity::unknown};
}

Task<Attempt<Finished>> ShinkoDriver::clear_keypad_flag(Channel& channel) {
  const Request clear = Request::write(Function::write_register, kClearKeypadFlag, Words(1, 1));
  const Outcome cleared = co_await channel.exchange(clear);
  // While someone is still in the menu it refuses, and the next poll tries again.
  if (!cleared && is_refusal(cleared.error()) && !cleared.error().may_have_acted) co_return Finished{};
  settings_changed_ = true;
  if (!cleared && !is_refusal(cleared.error())) co_return tl::unexpected(cleared.error());
  co_return Finished{};
}

Task<Attempt<PollResult>> ShinkoDriver::read_with_scale(Channel& channel) {
  for (int round = 0; round < kMostScans; ++round) {
    const bool fresh_scale = !scale_;
    if (fresh_scale) {
      const auto before = co_await read_scale(channel);
      if (!before) co_return tl::unexpected(before.error());
      scale_ = *before;
      meter_ = before->meter;
    }
    const Scale scale = *scale_;
    const auto raw = co_await read_raw_scan(channel, scale.meter);
    if (!raw) co_return tl::unexpected(raw.error());
    if ((raw->status1 & kKeypadChange) != 0) {
      const auto cleared = co_await clear_keypad_flag(channel);
      if (!cleared) co_return tl::unexpected(cleared.error());
    }
    const bool leap = leapt(previous_.measurement, raw->measurement) || leapt(previous_.temperature, raw->temperature);
    const bool at_keypad = (raw->status1 & (kKeypadChange | kSettingMode)) != 0;
    const bool written = std::exchange(scale_written_, false) || channel.now() < scale_in_doubt_until_;
    if (at_keypad || written || (leap && !fresh_scale)) {
      const auto after = co_await read_scale(channel);
      if (!after) co_return tl::unexpected(after.error());
      if (*after != scale) {
        scale_ = *after;
        meter_ = after->meter;
        settings_changed_ = true;
        continue;
      }
    }
    previous_ = *raw;
    meter_ = scale.meter;
    co_return decode_poll(scale, *raw);
  }
  co_return unusable("scale_unknown");
}

Task<Attempt<PollResult>> ShinkoDriver::poll(Channel& channel) {
  Attempt<PollResult> result = co_await read_with_scale(channel);
  if (!result) {
    forget();
    if (!is_refusal(result.error())) co_return result;
    result = unusable(result.error().code == 0 ? "scale_unknown" : "refused");
  }
  result->settings_changed = std::exchange(settings_changed_, false);
  co_return result;
}

Task<Attempt<Fields>> ShinkoDriver::read_identity(Channel& /*channel*/) {
  // The meter has no model or serial number to read.
  Fields identity;
  if (meter_) identity.emplace_back("meter_type", std::string(meter_ == Meter::ph ? "ph" : "orp"));
  co_return identity;
}

Task<Attempt<std::vector<SettingValue>>> ShinkoDriver::read_settings(Channel& channel) {
  const auto scale = co_await read_scale(channel);
  if (!scale) co_return tl::unexpected(scale.error());
  std::vector<SettingValue> values;
  // An EVT value comes right after its type.
  uint16_t word_before = 0;
  for (const Item& item : items_of(scale->meter)) {
    const auto word = co_await read_item(channel, item.number);
    if (!word && !is_refusal(word.error())) co_return tl::unexpected(word.error());
    const Reckoning reckoning = reckoning_of(item, *scale, word_before);
    values.push_back(word ? decode_item(item, reckoning, *word)
                          : SettingValue{item.name, {}, reckoning.unit, "refused"});
    word_before = word.value_or(0);
  }
  const auto scale_after = co_await read_scale(channel);
  if (!scale_after) co_return tl::unexpected(scale_after.error());
  if (*scale_after != *scale)
    co_return unknown_scale("its meter type or decimals changed while the settings were read");
  co_return values;
}

Task<Attempt<const Item*>> ShinkoDriver::look_up(Channel& channel, const std::string& name, Reckoning& reckoning) {
  Scale scale{meter_.value_or(Meter::ph)};
  const Item* item = find_named(items_of(scale.meter), name);
  const Item* other = find_named(items_of(scale.meter == Meter::ph ? Meter::orp : Meter::ph), name);
  const bool evt_value = item != nullptr && item->form == Item::Form::evt_value;
  // The keypad may have been used since the last poll, so what decides the item's meaning is read afresh.
  if (evt_value || item == nullptr || other == nullptr || names_of(item->choices) != names_of(other->choices)) {
    const auto meter = co_await read_code(channel, kMeterType, 1);
    if (!meter) co_return tl::unexpected(meter.error());
    scale.meter = static_cast<Meter>(*meter);
    item = find_named(items_of(scale.meter), name);
    if (item == nullptr) co_return item;
  }
  uint16_t evt_type = 0;
  if (evt_value) {
    const auto type = co_await read_item(channel, static_cast<uint16_t>(item->number - 1));
    if (!type) co_return tl::unexpected(type.error());
    evt_type = *type;
    if (scale.meter == Meter::ph && evt_type >= 1 && evt_type <= 4) {
      const uint16_t decimals_item = evt_type <= 2 ? kPhDecimals : kTemperatureDecimals;
      const auto decimals = co_await read_item(channel, decimals_item);
      if (!decimals) co_return tl::unexpected(decimals.error());
      (evt_type <= 2 ? scale.ph_decimals : scale.temperature_decimals) = *decimals;
    }
  }
  reckoning = reckoning_of(*item, scale, evt_type);
  co_return item;
}

Task<Attempt<SettingValue>> ShinkoDriver::read_setting(Channel& channel, const std::string& name) {
  Reckoning reckoning;
  const auto item = co_await look_up(channel, name, reckoning);
  if (!item) co_return tl::unexpected(item.error());
  if (*item == nullptr) co_return SettingValue{.name = name, .reason = "not_applicable"};
  const auto word = co_await read_item(channel, (*item)->number);
  if (!word) co_return tl::unexpected(word.error());
  co_return decode_item(**item, reckoning, *word);
}

Task<Checked<WritePlan>> ShinkoDriver::plan_write(Channel& channel, const std::string& name, const Wanted& wanted) {
  Reckoning reckoning;
  const auto item = co_await look_up(channel, name, reckoning);
  if (!item) co_return tl::unexpected(to_error(item.error()));
  if (*item == nullptr) co_return refuse(ErrorCode::unknown_name, name + " does not exist as the meter is set now");
  auto plan = encode_item(**item, reckoning, wanted);
  if (!plan) co_return plan;
  const uint16_t number = (*item)->number;
  const Item* following = item_numbered(Meter::ph, number + 1);
  for (const Item& other : items_of(Meter::ph)) {
    if (other.form == Item::Form::evt_value && (sets_scale(number) || &other == following)) {
      plan->affects.push_back(other.name);
    }
  }
  const bool is_evt_type = following != nullptr && following->form == Item::Form::evt_value;
  if (!is_evt_type && number != kMeterType) co_return plan;
  co_return co_await with_zeroed_values(channel, *std::move(plan));
}

Task<Checked<WritePlan>> ShinkoDriver::plan_raw_write(Channel& channel, const Request& write) {
  const Item* item = item_numbered(Meter::ph, write.start);
  if (item == nullptr) item = item_numbered(Meter::orp, write.start);
  if (item == nullptr || !item->write) {
    co_return WritePlan{.write = write, .read_back = Request::read(Function::read_holding, write.start)};
  }
  const Wanted wanted{{}, static_cast<int16_t>(write.words.front())};
  auto plan = co_await plan_write(channel, item->name, wanted);
  if (!plan) co_return plan;
  plan->also_written.push_back({item->name, plan->limited_value});
  plan->result = {};
  co_return plan;
}

Checked<Request> ShinkoDriver::raw_request(const RawRegisters& registers) const {
  if (registers.table != Function::read_holding || registers.count != 1) {
    return refuse(ErrorCode::bad_request, "this meter takes one holding register at a time");
  }
  return registers.values.empty() ? Request::read(registers.table, registers.address)
                                  : Request::write(Function::write_register, registers.address, registers.values);
}

Task<Attempt<Fingerprint>> ShinkoDriver::read_fingerprint(Channel& channel, const std::vector<std::string>& settings) {
  Fingerprint found;
  for (const std::string& name : settings) {
    const Item* item = find_named(items_of(meter_.value_or(Meter::ph)), name);
    if (item == nullptr) continue;
    const auto word = co_await read_item(channel, item->number);
    if (!word && !is_refusal(word.error())) co_return tl::unexpected(word.error());
    found.settings.emplace_back(name, word ? Value(int64_t{static_cast<int16_t>(*word)}) : Value());
  }
  co_return found;
}

void ShinkoDriver::note_write(const Request& write, Instant now) {
  if (!sets_scale(write.start)) return;
  scale_in_doubt_until_ = now + kScaleDoubt;
  scale_written_ = true;
}

const Procedure* ShinkoDriver::procedure(std::string_view name) const {
  for (const MeterProcedure& entry : procedures()) {
    if (entry.procedure.info.name == name) return &entry.procedure;
  }
  return nullptr;
}

const Procedure* ShinkoDriver::variant_of(std::string_view name, const Arguments& arguments) const {
  const auto output = arguments.find("output");
  const bool second = output != arguments.end() && to_text(output->second.front()) == "2";
  return procedure(second ? kTrimSecondOutput : name);
}

}  // namespace penstock::shinko
