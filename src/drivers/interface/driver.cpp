#include "drivers/interface/driver.h"

#include <cmath>

namespace penstock {

void PollResult::settle_times() {
  constexpr Duration kOneMoment = 1s;
  for (const Sample& sample : samples) {
    if (sample.read_at && !sample.carried_over) ts = std::min(ts.value_or(*sample.read_at), *sample.read_at);
  }
  for (Sample& sample : samples) {
    if (sample.read_at && !sample.carried_over && *sample.read_at - *ts < kOneMoment) sample.read_at.reset();
  }
}

bool WritePlan::is_met_by(const Value& held) const {
  // Four steps of a float32's last digit.
  constexpr double kFloatShare = 0x1p-21;
  const auto number = as_number(held);
  const auto wanted = as_number(result.value);
  return is_float && number && wanted ? std::abs(*number - *wanted) <= std::abs(*wanted) * kFloatShare
                                      : held == result.value;
}

bool WritePlan::is_met_by(const Words& held) const {
  const auto same = [this](uint16_t read, uint16_t written) { return ((read ^ written) & mask) == 0; };
  return std::ranges::equal(held, write.words, same) || (is_float && is_met_by(decode(held).value));
}

Task<Attempt<Fields>> Driver::perform(Channel& /*channel*/, const Arguments& /*arguments*/) {
  Fault fault{.kind = FaultKind::refused, .detail = "this model has no such step", .may_have_acted = false};
  co_return tl::unexpected(std::move(fault));
}

Value as_fact(const SettingValue& setting) {
  const bool unread = setting.reason == "refused" || setting.reason == "scale_changing";
  return is_null(setting.value) && !unread ? Value(setting.reason) : setting.value;
}

Error to_error(const Fault& fault) {
  if (fault.kind == FaultKind::expired) return {ErrorCode::expired, "it expired before the line was free"};
  if (fault.kind != FaultKind::refused) return {ErrorCode::offline, "no valid answer: " + fault.detail};
  switch (fault.refusal) {
    case Refusal::busy:
    case Refusal::wrong_state: return {ErrorCode::busy, "the instrument is busy: " + fault.detail};
    case Refusal::keypad_in_use: return {ErrorCode::keypad_in_use, "someone is in the instrument's keypad menu"};
    case Refusal::out_of_range:
      return {ErrorCode::device_refused, "the instrument refused the value as out of its range: " + fault.detail};
    default: return {ErrorCode::device_refused, "the instrument refused: " + fault.detail};
  }
}

}  // namespace penstock
