#include "control/commands/stepped_write.h"

#include "drivers/interface/step_request.h"

namespace penstock {

Task<Checked<Finished>> SteppedWrite::check() {
  bool needs_rousing = plan_.is_write_only;
  for (const auto& steps : {plan_.steps_before, plan_.steps_after}) {
    for (const PlainStep& step : steps) {
      const auto* write = std::get_if<WriteStep>(&step);
      if (write == nullptr) continue;
      const auto planned = co_await instrument_.plan_step(channel_, *write, nullptr, nullptr);
      if (!planned) co_return tl::unexpected(planned.error());
      needs_rousing = needs_rousing || write->once;
    }
  }
  if (!needs_rousing) co_return Finished{};
  co_return co_await instrument_.rouse(channel_);
}

Task<Outcome> SteppedWrite::write(const WritePlan& plan, Repeat repeat) {
  Outcome ack = co_await instrument_.write(channel_, plan, repeat, attempt_has_sent_ ? kNever : expires_);
  if (ack || ack.error().may_have_acted) has_sent_ = attempt_has_sent_ = true;
  co_return ack;
}

Task<Checked<Finished>> SteppedWrite::perform(const PlainStep& step) {
  if (const auto* pause = std::get_if<PauseStep>(&step)) {
    co_await wait_out(channel_, pause->length);
    co_return Finished{};
  }
  const auto& writing = std::get<WriteStep>(step);
  const auto needless = co_await is_needless(channel_, writing);
  if (!needless) co_return tl::unexpected(to_error(needless.error()));
  if (*needless) co_return Finished{};
  const auto planned = co_await instrument_.plan_step(channel_, writing, nullptr, nullptr);
  if (!planned) co_return tl::unexpected(planned.error());
  const Outcome ack = co_await write(*planned, writing.once ? Repeat::never : Repeat::allowed);
  if (!ack) co_return tl::unexpected(to_error(ack.error()));
  co_return Finished{};
}

Task<Outcome> SteppedWrite::send(Instant expires) {
  expires_ = expires;
  attempt_has_sent_ = false;
  for (const PlainStep& step : plan_.steps_before) {
    const auto done = co_await perform(step);
    if (!done) error_before_ = done.error();
    if (!done) break;
  }
  const Fault unsent{.kind = FaultKind::expired, .may_have_acted = false};
  Outcome ack = tl::unexpected(unsent);
  // A lost acknowledgement is settled by a read and not by writing again, which wears the memory.
  if (!error_before_) ack = co_await write(plan_, Repeat::never);
  if (!attempt_has_sent_) co_return ack;
  error_after_.reset();
  // Each is tried whatever became of the others, as the last may be the one that locks it again.
  for (const PlainStep& step : plan_.steps_after) {
    const auto done = co_await perform(step);
    if (!done && !error_after_) error_after_ = done.error();
  }
  co_return ack;
}

Result SteppedWrite::with_steps(Result result) const {
  if (error_before_) {
    const bool was_untouched = !has_sent_ && error_before_->code == ErrorCode::expired;
    result = Result::of(was_untouched ? Status::rejected : Status::failed, error_before_->code,
                        "it was not written, as a step before it failed: " + error_before_->message);
  }
  // Something was sent, so it belongs in the audit trail.
  if (result.status == Status::rejected && has_sent_) result.status = Status::failed;
  if (!error_after_) return result;
  if (result.done()) {
    result.status = Status::unknown;
    result.error = {ErrorCode::verify_failed, "it was written, but may not be in force"};
  }
  result.add_message("a step after it failed: " + error_after_->message);
  return result;
}

}  // namespace penstock
