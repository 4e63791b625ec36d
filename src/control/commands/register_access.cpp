#include "control/commands/register_access.h"

#include <fmt/format.h>

#include "control/commands/side_effects.h"

namespace penstock {
namespace {

std::string words_text(const Words& words) { return fmt::format("{}", fmt::join(words, ",")); }

}  // namespace

Task<Verdict> RegisterAccess::run() {
  const auto request = instrument_.driver->raw_request(command_.registers);
  if (!request) co_return Verdict::rejected(request.error());
  const auto online = co_await instrument_.await_online(channel_, command_);
  if (!online) co_return Verdict::rejected(online.error());
  Task<Verdict> access = request->changes_instrument() ? write(*request) : read(*request);
  co_return co_await access;
}

Verdict RegisterAccess::cut_short() const {
  Verdict verdict = Verdict::cut_short(write_begun_);
  if (write_begun_) audit(verdict);
  return verdict;
}

void RegisterAccess::audit(const Verdict& verdict) const {
  const RawRegisters& at = command_.registers;
  instrument_.audit(command_, fmt::format("{}.{}", at.table == Function::read_coils ? "coil" : "holding", at.address),
                    {}, words_text(at.values), verdict);
}

Task<Verdict> RegisterAccess::read(const Request& request) {
  Outcome words = co_await channel_.exchange(request);
  if (!words) co_return Verdict::of(Status::failed, to_error(words.error()));
  Verdict verdict;
  verdict.registers = *std::move(words);
  co_return verdict;
}

Task<Verdict> RegisterAccess::write(const Request& request) {
  const auto plan = co_await instrument_.driver->plan_raw_write(channel_, request);
  if (!plan) co_return Verdict::rejected(plan.error());
  if (plan->moves_instrument) {
    co_return Verdict::rejected(ErrorCode::not_allowed,
                                "that is its address or baud rate; use set, so that the gateway can follow it");
  }
  const auto allowed =
      instrument_.guard.check_limits(*plan).and_then([&] { return instrument_.guard.check_budget(*plan); });
  if (!allowed) co_return Verdict::rejected(allowed.error());
  const std::vector<SettingValue> before = co_await read_before_zeroing(instrument_, channel_, *plan);
  Verdict verdict = co_await write_and_read_back(*plan);
  co_await tell_of_zeroing(instrument_, channel_, command_, before, verdict);
  if (verdict.status == Status::rejected) co_return verdict;
  audit(verdict);
  instrument_.read_settings_again();
  co_return verdict;
}

Task<Verdict> RegisterAccess::write_and_read_back(const WritePlan& plan) {
  write_begun_ = true;
  const Outcome ack = co_await instrument_.write(channel_, plan, Repeat::never, command_.deadline);
  if (!ack && !ack.error().may_have_acted) co_return Verdict::not_written(ack.error());
  const Outcome held = co_await instrument_.read_back(channel_, plan);
  if (!held) co_return Verdict::unsettled(held.error());
  Verdict verdict;
  if (!plan.is_met_by(*held)) {
    // A register that starts something need not keep what was written, so this is no proof that nothing happened.
    verdict = Verdict::of(Status::unknown, ErrorCode::verify_failed,
                          fmt::format("the write was {}, and it reads back as {}",
                                      ack ? "acknowledged" : "not acknowledged", words_text(*held)));
  }
  verdict.registers = *held;
  co_return verdict;
}

}  // namespace penstock
