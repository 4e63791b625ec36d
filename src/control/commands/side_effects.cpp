#include "control/commands/side_effects.h"

#include <fmt/format.h>

namespace penstock {

Task<std::vector<SettingValue>> read_before_zeroing(Instrument& instrument, Channel& channel, const WritePlan& plan) {
  std::vector<SettingValue> values;
  for (const std::string& name : plan.zeroes) {
    auto value = co_await instrument.driver->read_setting(channel, name);
    values.push_back(value ? *std::move(value) : SettingValue{name, instrument.settings.known_value(name)});
  }
  co_return values;
}

Task<> tell_of_zeroing(Instrument& instrument, Channel& channel, const Command& command,
                       const std::vector<SettingValue>& before, Result& result) {
  if (result.status == Status::rejected) co_return Finished{};
  std::vector<std::string> zeroed;
  for (const SettingValue& old : before) {
    const auto now = co_await instrument.driver->read_setting(channel, old.name);
    if (now && as_number(now->value) == as_number(old.value)) continue;
    const std::string was = with_unit(old.value, old.unit);
    Result effect;
    if (!now) effect = Result::of(Status::unknown, ErrorCode::verify_failed, "it cannot be read back");
    effect.add_message(
        now ? fmt::format("the instrument has changed {} from {} to {}", old.name, was, to_text(now->value))
            : fmt::format("the instrument may have changed {} from {} to 0", old.name, was));
    instrument.audit(command, old.name, old.value, now ? now->value : Value(int64_t{0}), effect);
    result.add_message(effect.message() + "; set it again");
    if (!now || as_number(now->value) == 0) zeroed.push_back(old.name);
  }
  if (!zeroed.empty()) result.fields.emplace_back("zeroed", fmt::format("{}", fmt::join(zeroed, ",")));
  co_return Finished{};
}

}  // namespace penstock
