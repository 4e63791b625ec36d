#include "control/procedures/step_runner.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "control/procedures/arguments.h"
#include "drivers/interface/step_request.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kStatusPoll = 250ms;
/// Long enough for an instrument that restarts as part of a step.
constexpr Duration kLongestSilence = 20s;
constexpr int kCleanUpTries = 3;

/// Without an acknowledgement, a state that was there before the write proves nothing.
bool is_evidence(const Match& match, std::optional<uint32_t> before, uint32_t after, bool acknowledged) {
  const bool changed = before && *before != after;
  return match.values.empty() && !match.between ? changed : matches(match, after) && (acknowledged || changed);
}

bool is_pause(const Step& step) { return std::holds_alternative<PauseStep>(step.action); }

bool cannot_be_cancelled(const Step& step) {
  const auto* waiting = std::get_if<AwaitStep>(&step.action);
  return waiting != nullptr && !waiting->cancellable;
}

}  // namespace

Result StepRunner::stopped_by(Error error) const {
  return Result::of(has_written_ || has_waited_ ? Status::failed : Status::rejected, std::move(error));
}

Task<Attempt<uint32_t>> StepRunner::read(const Match& match) {
  const std::tuple key(match.function, match.address, match.count);
  if (!registers_.contains(key)) {
    Match unmasked = match;
    unmasked.mask = ~uint32_t{0};
    const auto state = co_await read_state(channel_, unmasked);
    if (!state) co_return state;
    registers_[key] = *state;
  }
  co_return registers_[key] & match.mask;
}

Task<bool> StepRunner::owe_clean_up() {
  const bool may_be_left = !body_.cleanup.empty() || std::ranges::any_of(body_.steps, cannot_be_cancelled);
  if (!may_be_left || instrument_.clean_up.is_owed()) co_return true;
  const auto found = co_await instrument_.verify_corrections(channel_);
  instrument_.clean_up.owe(begun_, found ? facts_of(*found, {}) : Facts());
  co_return co_await instrument_.store_memory(channel_);
}

Task<Checked<WritePlan>> StepRunner::plan(const WriteStep& step, bool is_clean_up) {
  Checked<WritePlan> plan = co_await instrument_.plan_step(channel_, step, &procedure_.info, &run_.command.arguments);
  if (!plan || is_clean_up) co_return plan;
  if (const auto allowed = instrument_.guard.check_budget(*plan); !allowed) co_return tl::unexpected(allowed.error());
  co_return plan;
}

Task<Checked<Finished>> StepRunner::check_all_writes() {
  for (const bool is_clean_up : {false, true}) {
    for (const Step& step : is_clean_up ? body_.cleanup : body_.steps) {
      const auto* writing = std::get_if<WriteStep>(&step.action);
      // One that may be left out is judged when its turn comes.
      if (writing == nullptr || (writing->unless && !is_clean_up)) continue;
      const auto planned = co_await plan(*writing, is_clean_up);
      if (!planned) co_return tl::unexpected(planned.error());
    }
  }
  co_return Finished{};
}

Task<Result> StepRunner::write(const std::string& name, const WriteStep& step) {
  hopeless_ = false;
  if (step.unless) {
    const auto state = co_await read(*step.unless);
    // A clean-up does no harm where it was not needed.
    if (!state && !cleaning_up_) co_return stopped_by(to_error(state.error()));
    if (state && matches(*step.unless, *state)) co_return Result();
  }
  const auto planned = co_await plan(step, cleaning_up_);
  if (!planned) {
    hopeless_ = planned.error().code == ErrorCode::out_of_range;
    co_return stopped_by(planned.error());
  }
  const bool stored = co_await owe_clean_up();
  if (!stored)
    co_return stopped_by(
        {ErrorCode::interrupted, "the state cannot be stored, so a restart could leave the instrument in this mode"});
  std::vector<std::optional<uint32_t>> before;
  for (const Match& match : step.confirm) {
    const auto state = co_await read(match);
    if (!state && step.once) co_return stopped_by(to_error(state.error()));
    before.push_back(state ? std::optional(*state) : std::nullopt);
  }
  if (step.once && step.confirm.empty()) {
    const auto roused = co_await instrument_.rouse(channel_);
    if (!roused && !cleaning_up_) co_return stopped_by(roused.error());
  }
  if (!cleaning_up_) {
    // An abort that came during the last read is still in the port's inbox, so give it a turn.
    co_await channel_.sleep_for(0s);
    if (run_.stopped()) co_return run_.aborted();
  }

  const Repeat repeat = step.once ? Repeat::never : Repeat::allowed;
  const Instant expires = has_written_ || has_waited_ ? kNever : run_.command.deadline;
  const bool had_written = std::exchange(has_written_, true);
  run_.is_calibrating_instrument = body_.kind != ProcedureKind::plain;
  instrument_.corrections.suspend_unverifiable(body_.points);
  const Outcome ack = co_await instrument_.write(channel_, *planned, repeat, expires);

  Result result;
  if (ack || ack.error().may_have_acted) {
    result = co_await confirm(step, before, ack);
  } else {
    has_written_ = had_written;
    hopeless_ = ack.error().refusal == Refusal::unsupported || ack.error().refusal == Refusal::out_of_range;
    result = stopped_by(to_error(ack.error()));
    if (ack.error().kind == FaultKind::refused) result.status = Status::failed;
  }
  instrument_.audit(run_.command, procedure_.info.name + "." + name, {}, to_string(planned->write), result);
  co_return result;
}

Task<Result> StepRunner::confirm(const WriteStep& step, const std::vector<std::optional<uint32_t>>& before,
                                 const Outcome& ack) {
  if (!ack && ack.error().kind == FaultKind::wrong_ack) {
    co_return Result::of(Status::unknown, ErrorCode::verify_failed, ack.error().detail);
  }
  if (ack && step.confirm.empty()) co_return Result();
  const Instant written_at = channel_.now();
  bool readable = false;
  std::string last_read;
  for (bool last_try = step.confirm.empty(); !last_try;) {
    last_try = channel_.now() >= written_at + kSettleTime;
    forget_registers();
    for (size_t index = 0; index < step.confirm.size(); ++index) {
      const auto state = co_await read(step.confirm[index]);
      readable = state.has_value();
      if (!readable) break;
      last_read = fmt::format(
          "register 0x{:04X} holds {}", step.confirm[index].address,
          registers_.at({step.confirm[index].function, step.confirm[index].address, step.confirm[index].count}));
      if (is_evidence(step.confirm[index], before[index], *state, ack.has_value())) co_return Result();
    }
    // An abort does not take back a trigger, so its effect is still worth waiting for.
    const bool in_haste = step.once ? run_.is_shutting_down() : run_.stopped();
    if (!readable) last_try = in_haste || channel_.now() >= written_at + kLongestSilence;
    if (!last_try) co_await channel_.sleep_for(kSettlePoll);
  }
  if (ack && readable && !step.once) {
    co_return Result::of(Status::failed, ErrorCode::verify_failed,
                         "the write was acknowledged, but did not take effect: " + last_read);
  }
  co_return Result::of(Status::unknown, ErrorCode::verify_failed,
                       ack ? "the write was acknowledged, but no read shows that the instrument acted on it"
                           : "the write was not acknowledged, and no read shows whether it took effect");
}

Task<Result> StepRunner::await(const std::string& name, const AwaitStep& step) {
  const Instant give_up = channel_.now() + step.timeout;
  const ErrorCode code =
      body_.kind == ProcedureKind::calibration ? ErrorCode::calibration_failed : ErrorCode::verify_failed;
  const auto must_stop = [&] { return step.cancellable ? run_.stopped() : run_.is_shutting_down(); };
  Instant reached_at = kNever;
  for (Instant last_heard = channel_.now();; forget_registers()) {
    const bool last_try = channel_.now() >= give_up;
    Attempt<uint32_t> state = co_await read(step.until);
    if (state && matches(step.until, *state)) reached_at = std::min(reached_at, channel_.now());
    for (const Failure& failure : step.failures) {
      if (!state) break;
      state = co_await read(failure.when);
      if (!state || !matches(failure.when, *state)) continue;
      Result result = Result::of(Status::failed, code, failure.message);
      result.poor_slope = failure.poor_slope;
      co_return result;
    }
    const bool reached = reached_at != kNever;
    if (state && reached && (channel_.now() - reached_at >= step.watch_for || run_.is_shutting_down()))
      co_return Result();
    if (state) last_heard = channel_.now();
    if (!state && (last_try || channel_.now() >= last_heard + kLongestSilence)) {
      co_return Result::of(has_written_ ? Status::unknown : Status::failed, to_error(state.error()));
    }
    if (last_try && !reached)
      co_return Result::of(Status::failed, code,
                           "the instrument did not get there within " + format_duration(step.timeout));
    if (!step.cancellable) run_.put_off_aborts(name);
    if (!must_stop()) co_await channel_.sleep_for(kStatusPoll);
    if (must_stop() && (step.cancellable || !reached)) co_return run_.aborted();
  }
}

Task<Result> StepRunner::await_what_cannot_be_cancelled() {
  has_written_ = true;
  const auto step = std::ranges::find_if(body_.steps, cannot_be_cancelled);
  if (step == body_.steps.end()) co_return Result();
  co_return co_await await(step->name, std::get<AwaitStep>(step->action));
}

Task<Result> StepRunner::require(const RequireStep& step, const std::string& message) {
  const auto state = co_await read(step.holds);
  if (!state) co_return stopped_by(to_error(state.error()));
  if (matches(step.holds, *state)) co_return Result();
  co_return Result::of(has_written_ ? Status::failed : Status::rejected, ErrorCode::not_allowed, message);
}

Task<Result> StepRunner::pause(Duration length, bool must_go_on) {
  has_waited_ = true;
  const auto must_stop = [&] { return must_go_on ? run_.is_shutting_down() : run_.stopped(); };
  for (const Instant end = channel_.now() + length; channel_.now() < end && !must_stop();)
    co_await channel_.sleep_until(end);
  co_return must_stop() ? run_.aborted() : Result();
}

Task<Result> StepRunner::hand_to_driver() {
  has_written_ = true;
  auto answer = co_await instrument_.driver->perform(channel_, run_.command.arguments);
  Result result;
  if (answer) {
    result.value_object = *std::move(answer);
  } else {
    has_written_ = answer.error().may_have_acted;
    result = Result::of(has_written_ ? Status::unknown : Status::rejected, to_error(answer.error()));
  }
  co_return result;
}

Task<Result> StepRunner::wait_for_operator(const Step& step, const OperatorStep& asking, std::string message) {
  has_waited_ = true;
  if (!asking.depends_on.empty()) {
    const auto setting = co_await instrument_.driver->read_setting(channel_, asking.depends_on);
    for (const auto& [label, text] : asking.messages) {
      if (setting && to_text(setting->value) == label) message = text;
    }
  }
  Task<Result> waiting = body_.kind == ProcedureKind::calibration
                             ? run_.have_sensor_moved(channel_, step.name, message, asking.trim)
                             : run_.wait_for_operator(channel_, step.name, message, asking.trim);
  Result result = co_await waiting;
  if (result.status == Status::rejected && has_written_) result.status = Status::failed;
  co_return result;
}

Task<Result> StepRunner::perform(const Step& step, bool must_go_on) {
  forget_registers();
  const std::string message = fill_in(step.message, run_.command.arguments);
  if (const auto* condition = std::get_if<RequireStep>(&step.action)) co_return co_await require(*condition, message);
  if (const auto* asking = std::get_if<OperatorStep>(&step.action))
    co_return co_await wait_for_operator(step, *asking, message);
  run_.report_progress(step.name, message);
  if (const auto* resting = std::get_if<PauseStep>(&step.action)) co_return co_await pause(resting->length, must_go_on);
  if (const auto* writing = std::get_if<WriteStep>(&step.action)) co_return co_await write(step.name, *writing);
  const auto* waiting = std::get_if<AwaitStep>(&step.action);
  if (waiting == nullptr) co_return co_await hand_to_driver();
  if (waiting->cancellable || !instrument_.clean_up.is_owed()) co_return co_await await(step.name, *waiting);

  instrument_.clean_up.await_outcome();
  Result result = co_await await(step.name, *waiting);
  if (result.status != Status::aborted) instrument_.clean_up.got_outcome();
  co_return result;
}

Task<Result> StepRunner::clean_up() {
  has_written_ = true;
  cleaning_up_ = true;
  for (const Step& step : body_.cleanup) {
    forget_registers();
    Result result = co_await write(step.name, std::get<WriteStep>(step.action));
    if (hopeless_) {
      spdlog::error("{}: the write that ends {} cannot be made ({}), so check the instrument at its keypad",
                    instrument_.config.name, procedure_.info.name, printable(result.message()));
      instrument_.clean_up.settle();
    }
    if (!result.done()) co_return result;
  }
  instrument_.clean_up.settle();
  co_return Result();
}

Task<Result> StepRunner::run_steps() {
  const auto passable = co_await check_all_writes();
  if (!passable) co_return stopped_by(passable.error());
  Result result;
  bool follows_write = false;
  for (const Step& step : body_.steps) {
    // What a write has begun and nothing can cancel is waited for, also past a pause.
    const auto next =
        std::find_if(body_.steps.begin() + (&step - body_.steps.data()), body_.steps.end(), std::not_fn(is_pause));
    const bool must_go_on = follows_write && next != body_.steps.end() && cannot_be_cancelled(*next);
    if (run_.stopped() && !must_go_on) result = run_.aborted();
    if (result.done()) result = co_await perform(step, must_go_on);
    if (!result.done()) break;
    if (!is_pause(step)) follows_write = std::holds_alternative<WriteStep>(step.action);
  }
  if (!instrument_.clean_up.is_owed()) co_return result;
  if (instrument_.clean_up.is_outcome_pending()) {
    result.add_message("the instrument goes on, and its outcome is recorded at the next start");
    co_return result;
  }
  if (!has_written_) {
    instrument_.clean_up.settle();
    co_return result;
  }

  Result cleaned = co_await clean_up();
  for (int tries = 1; tries < kCleanUpTries && instrument_.clean_up.is_owed() && instrument_.health() == Health::online;
       ++tries) {
    co_await channel_.sleep_for(kStatusPoll);
    cleaned = co_await clean_up();
  }
  if (cleaned.done()) co_return result;
  const std::string trouble = fmt::format("the instrument is not known to be measuring again ({}){}", cleaned.message(),
                                          instrument_.clean_up.is_owed() ? "; the gateway keeps trying" : "");
  if (result.done()) co_return Result::of(Status::unknown, cleaned.error->code, trouble);
  result.add_message(trouble);
  co_return result;
}

}  // namespace penstock
