#include "drivers/interface/driver.h"

#include <fmt/format.h>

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

Words WritePlan::written_part(const Words& held) const {
  const auto first = held.begin() + (write.start - read_back.start);
  return {first, first + write.count};
}

bool WritePlan::is_met_by(const Words& held) const {
  const Words part = written_part(held);
  const Bits own{location_of(write), masks};
  bool is_same = true;
  for (size_t i = 0; i < part.size(); ++i) is_same = is_same && ((part[i] ^ write.words[i]) & own.mask_at(i)) == 0;
  return is_same || (is_float && is_met_by(decode(held).value));
}

Task<Attempt<Fields>> Driver::perform(Channel& /*channel*/, const Arguments& /*arguments*/) {
  Fault fault{.kind = FaultKind::refused, .detail = "this model has no such step", .may_have_acted = false};
  co_return tl::unexpected(std::move(fault));
}

Value as_fact(const SettingValue& setting) {
  const bool unread = setting.reason == "refused" || setting.reason == "scale_changing";
  return is_null(setting.value) && !unread ? Value(setting.reason) : setting.value;
}

Checked<void> check_rounding(std::string_view name, double asked, double rounded, double step, std::string_view unit) {
  constexpr double kGreatestRoundingShare = 0.05;
  // The second term lets the residue of a client's arithmetic pass for zero.
  if (std::abs(rounded - asked) <= std::abs(asked) * kGreatestRoundingShare + step * 1e-6) return {};
  return refuse(ErrorCode::out_of_range,
                fmt::format("{} goes in steps of {}, so {} would become {}; check the unit, and give a value on a step",
                            name, with_unit(step, unit), asked, with_unit(rounded, unit)));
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
