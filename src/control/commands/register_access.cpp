#include "control/commands/register_access.h"

#include <fmt/format.h>

#include "control/commands/side_effects.h"

namespace penstock {
namespace {

std::string words_text(const Words& words) { return fmt::format("{}", fmt::join(words, ",")); }

}  // namespace

Task<Result> RegisterAccess::run() {
  const auto request = instrument_.driver->raw_request(command_.registers);
  if (!request) co_return Result::rejected(request.error());
  const auto online = co_await instrument_.await_online(channel_, command_);
  if (!online) co_return Result::rejected(online.error());
  Task<Result> access = request->changes_instrument() ? write(*request) : read(*request);
  co_return co_await access;
}

Result RegisterAccess::cut_short() const {
  Result result = Result::cut_short(write_begun_);
  if (write_begun_) audit(result);
  return result;
}

void RegisterAccess::audit(const Result& result) const {
  const RawRegisters& at = command_.registers;
  instrument_.audit(command_, fmt::format("{}.{}", at.table == Function::read_coils ? "coil" : "holding", at.address),
                    {}, words_text(at.values), result);
}

Task<Result> RegisterAccess::read(const Request& request) {
  Outcome words = co_await channel_.exchange(request);
  if (!words) co_return Result::of(Status::failed, to_error(words.error()));
  Result result;
  result.registers = *std::move(words);
  co_return result;
}

Task<Result> RegisterAccess::write(const Request& request) {
  const auto plan = co_await instrument_.driver->plan_raw_write(channel_, request);
  if (!plan) co_return Result::rejected(plan.error());
  if (plan->moves_instrument) {
    co_return Result::rejected(ErrorCode::not_allowed,
                               "that is its address or baud rate; use set, so that the gateway can follow it");
  }
  const auto allowed =
      instrument_.guard.check_limits(*plan).and_then([&] { return instrument_.guard.check_budget(*plan); });
  if (!allowed) co_return Result::rejected(allowed.error());
  // A raw write is sent only once.
  const auto roused = co_await instrument_.rouse(channel_);
  if (!roused) co_return Result::rejected(roused.error());
  const std::vector<SettingValue> before = co_await read_before_zeroing(instrument_, channel_, *plan);
  Result result = co_await write_and_read_back(*plan);
  co_await tell_of_zeroing(instrument_, channel_, command_, before, result);
  if (result.status == Status::rejected) co_return result;
  audit(result);
  instrument_.read_settings_again();
  co_return result;
}

Task<Result> RegisterAccess::write_and_read_back(const WritePlan& plan) {
  write_begun_ = true;
  const Outcome ack = co_await instrument_.write(channel_, plan, Repeat::never, command_.deadline);
  if (!ack && !ack.error().may_have_acted) co_return Result::not_written(ack.error());
  if (plan.is_write_only) co_return ack ? Result() : Result::unsettled(ack.error());
  const Outcome held = co_await instrument_.read_back(channel_, plan);
  if (!held) co_return Result::unsettled(held.error());
  Result result;
  if (!plan.is_met_by(*held)) {
    // A register that starts something need not keep what was written, so this is no proof that nothing happened.
    result = Result::of(Status::unknown, ErrorCode::verify_failed,
                        fmt::format("the write was {}, and it reads back as {}",
                                    ack ? "acknowledged" : "not acknowledged", words_text(plan.written_part(*held))));
  }
  result.registers = plan.written_part(*held);
  co_return result;
}

}  // namespace penstock
