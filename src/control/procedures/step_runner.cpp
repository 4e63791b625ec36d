#include "control/procedures/step_runner.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <cmath>

#include "control/procedures/arguments.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kStatusPoll = 250ms;
/// Long enough for an instrument that restarts as part of a step.
constexpr Duration kLongestSilence = 20s;
constexpr int kCleanUpTries = 3;

bool holds(const Match& match, uint16_t masked) { return std::ranges::count(match.values, masked) > 0; }

/// Without an acknowledgement, a state that was there before the write proves nothing.
bool is_evidence(const Match& match, std::optional<uint16_t> before, uint16_t after, bool acknowledged) {
  const bool changed = before && *before != after;
  return match.values.empty() ? changed : holds(match, after) && (acknowledged || changed);
}

Checked<uint16_t> word_for(const WriteStep& step, const ProcedureInfo& procedure, const Arguments& arguments) {
  const auto* argument = std::get_if<ScaledArgument>(&step.value);
  if (argument == nullptr) return std::get<uint16_t>(step.value);
  const double asked = number_argument(arguments, argument->name);
  const double raw = round_decimal(round_decimal(asked / argument->scale, 6), 0);
  if (raw < -32768 || raw > 65535)
    return refuse(ErrorCode::out_of_range, argument->name + " does not fit its register");
  return check_rounding(argument->name, asked, round_decimal(raw * argument->scale, 9), argument->scale,
                        find_named(procedure.arguments, argument->name)->unit)
      .map([raw] { return static_cast<uint16_t>(static_cast<int>(raw)); });
}

bool cannot_be_cancelled(const Step& step) {
  const auto* waiting = std::get_if<AwaitStep>(&step.action);
  return waiting != nullptr && !waiting->cancellable;
}

}  // namespace

Result StepRunner::stopped_by(Error error) const {
  return Result::of(has_written_ || has_waited_ ? Status::failed : Status::rejected, std::move(error));
}

Task<Attempt<uint16_t>> StepRunner::read(const Match& match) {
  const std::pair key(match.function, match.address);
  if (!registers_.contains(key)) {
    const Request request = Request::read(match.function, match.address);
    const Outcome words = co_await channel_.exchange(request);
    if (!words) co_return tl::unexpected(words.error());
    registers_[key] = words->front();
  }
  co_return static_cast<uint16_t>(registers_[key] & match.mask);
}

Task<bool> StepRunner::owe_clean_up() {
  const bool may_be_left = !body_.cleanup.empty() || std::ranges::any_of(body_.steps, cannot_be_cancelled);
  if (!may_be_left || instrument_.clean_up.is_owed()) co_return true;
  const auto found = co_await instrument_.verify_corrections(channel_);
  instrument_.clean_up.owe(begun_, found ? facts_of(*found, {}) : Facts());
  co_return co_await instrument_.store_memory(channel_);
}

Task<Checked<WritePlan>> StepRunner::plan(const WriteStep& step, bool is_clean_up) {
  const auto word = word_for(step, procedure_.info, run_.command.arguments);
  if (!word) co_return tl::unexpected(word.error());
  const Request request = Request::write(step.function, step.address, Words(1, *word));
  Checked<WritePlan> plan = co_await instrument_.driver->plan_raw_write(channel_, request);
  if (!plan) co_return plan;
  Checked<void> allowed = instrument_.guard.check_limits(*plan);
  if (allowed && !is_clean_up) allowed = instrument_.guard.check_budget(*plan);
  if (!allowed) co_return tl::unexpected(allowed.error());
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
    if (state && holds(*step.unless, *state)) co_return Result();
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
  std::vector<std::optional<uint16_t>> before;
  for (const Match& match : step.confirm) {
    const auto state = co_await read(match);
    if (!state && step.once) co_return stopped_by(to_error(state.error()));
    before.push_back(state ? std::optional(*state) : std::nullopt);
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

Task<Result> StepRunner::confirm(const WriteStep& step, const std::vector<std::optional<uint16_t>>& before,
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
      last_read = fmt::format("register 0x{:04X} holds {}", step.confirm[index].address,
                              registers_.at({step.confirm[index].function, step.confirm[index].address}));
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
    Attempt<uint16_t> state = co_await read(step.until);
    if (state && holds(step.until, *state)) reached_at = std::min(reached_at, channel_.now());
    for (const Failure& failure : step.failures) {
      if (!state) break;
      state = co_await read(failure.when);
      if (!state || !holds(failure.when, *state)) continue;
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
  if (holds(step.holds, *state)) co_return Result();
  co_return Result::of(has_written_ ? Status::failed : Status::rejected, ErrorCode::not_allowed, message);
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

Task<Result> StepRunner::wait_for_operator(const Step& step, const OperatorStep& pause, std::string message) {
  has_waited_ = true;
  if (!pause.depends_on.empty()) {
    const auto setting = co_await instrument_.driver->read_setting(channel_, pause.depends_on);
    for (const auto& [label, text] : pause.messages) {
      if (setting && to_text(setting->value) == label) message = text;
    }
  }
  Task<Result> waiting = body_.kind == ProcedureKind::calibration
                             ? run_.have_sensor_moved(channel_, step.name, message, pause.trim)
                             : run_.wait_for_operator(channel_, step.name, message, pause.trim);
  Result result = co_await waiting;
  if (result.status == Status::rejected && has_written_) result.status = Status::failed;
  co_return result;
}

Task<Result> StepRunner::perform(const Step& step) {
  forget_registers();
  const std::string message = fill_in(step.message, run_.command.arguments);
  if (const auto* condition = std::get_if<RequireStep>(&step.action)) co_return co_await require(*condition, message);
  if (const auto* pause = std::get_if<OperatorStep>(&step.action))
    co_return co_await wait_for_operator(step, *pause, message);
  run_.report_progress(step.name, message);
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
    if (run_.stopped() && !(follows_write && cannot_be_cancelled(step))) result = run_.aborted();
    if (result.done()) result = co_await perform(step);
    if (!result.done()) break;
    follows_write = std::holds_alternative<WriteStep>(step.action);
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
