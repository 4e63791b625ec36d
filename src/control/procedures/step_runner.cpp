#include "control/procedures/step_runner.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <cmath>

#include "control/procedures/arguments.h"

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

Checked<uint16_t> word_for(const WriteStep& step, const Arguments& arguments) {
  const auto* argument = std::get_if<ScaledArgument>(&step.value);
  if (argument == nullptr) return std::get<uint16_t>(step.value);
  const double raw = round_decimal(round_decimal(number_argument(arguments, argument->name) / argument->scale, 6), 0);
  if (raw < -32768 || raw > 65535)
    return refuse(ErrorCode::out_of_range, argument->name + " does not fit its register");
  return static_cast<uint16_t>(static_cast<int>(raw));
}

}  // namespace

Verdict StepRunner::stopped_by(Error error) const {
  return Verdict::of(has_written_ || has_waited_ ? Status::failed : Status::rejected, std::move(error));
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
  std::string& owed = instrument_.memory.unfinished_procedure;
  if (body_.cleanup.empty() || !owed.empty()) co_return true;
  owed = procedure_.info.name;
  co_return co_await instrument_.store_memory(channel_);
}

Task<Verdict> StepRunner::write(const std::string& name, const WriteStep& step) {
  const auto word = word_for(step, run_.command.arguments);
  if (!word) co_return stopped_by(word.error());
  if (step.unless) {
    const auto state = co_await read(*step.unless);
    // A clean-up does no harm where it was not needed.
    if (!state && !cleaning_up_) co_return stopped_by(to_error(state.error()));
    if (state && holds(*step.unless, *state)) co_return Verdict();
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

  const Request request = Request::write(step.function, step.address, Words(1, *word));
  const Repeat repeat = step.once ? Repeat::never : Repeat::allowed;
  const Instant expires = has_written_ || has_waited_ ? kNever : run_.command.deadline;
  const bool had_written = std::exchange(has_written_, true);
  instrument_.driver->note_write(request, channel_.now());
  const Outcome ack = co_await channel_.exchange(request, repeat, expires);
  instrument_.driver->note_write(request, channel_.now());

  Verdict verdict;
  if (ack || ack.error().may_have_acted) {
    verdict = co_await confirm(step, before, ack);
  } else {
    has_written_ = had_written;
    last_refusal_ = ack.error().refusal;
    verdict = stopped_by(to_error(ack.error()));
    if (ack.error().kind == FaultKind::refused) verdict.status = Status::failed;
  }
  instrument_.audit(run_.command, procedure_.info.name + "." + name, {}, to_string(request), verdict);
  co_return verdict;
}

Task<Verdict> StepRunner::confirm(const WriteStep& step, const std::vector<std::optional<uint16_t>>& before,
                                  const Outcome& ack) {
  if (!ack && ack.error().kind == FaultKind::wrong_ack) {
    co_return Verdict::of(Status::unknown, ErrorCode::verify_failed, ack.error().detail);
  }
  if (ack && step.confirm.empty()) co_return Verdict();
  const Instant written_at = channel_.now();
  bool readable = false;
  for (bool last_try = step.confirm.empty(); !last_try;) {
    last_try = channel_.now() >= written_at + kSettleTime;
    forget_registers();
    for (size_t index = 0; index < step.confirm.size(); ++index) {
      const auto state = co_await read(step.confirm[index]);
      readable = state.has_value();
      if (!readable) break;
      if (is_evidence(step.confirm[index], before[index], *state, ack.has_value())) co_return Verdict();
    }
    if (!readable) last_try = run_.stopped() || channel_.now() >= written_at + kLongestSilence;
    if (!last_try) co_await channel_.sleep_for(kSettlePoll);
  }
  if (ack && readable && !step.once) {
    co_return Verdict::of(Status::failed, ErrorCode::verify_failed,
                          "the write was acknowledged, but did not take effect");
  }
  co_return Verdict::of(Status::unknown, ErrorCode::verify_failed,
                        ack ? "the write was acknowledged, but no read shows that the instrument acted on it"
                            : "the write was not acknowledged, and no read shows whether it took effect");
}

Task<Verdict> StepRunner::await(const AwaitStep& step) {
  const Instant give_up = channel_.now() + step.timeout;
  const ErrorCode code =
      body_.kind == ProcedureKind::calibration ? ErrorCode::calibration_failed : ErrorCode::verify_failed;
  for (Instant last_heard = channel_.now();; forget_registers()) {
    const bool last_try = channel_.now() >= give_up;
    Attempt<uint16_t> state = co_await read(step.until);
    const bool reached = state && holds(step.until, *state);
    for (const Failure& failure : step.failures) {
      if (!state) break;
      state = co_await read(failure.when);
      if (!state || !holds(failure.when, *state)) continue;
      Verdict verdict = Verdict::of(Status::failed, code, failure.message);
      verdict.poor_slope = failure.poor_slope;
      co_return verdict;
    }
    if (state && reached) co_return Verdict();
    if (state) last_heard = channel_.now();
    if (!state && (last_try || channel_.now() >= last_heard + kLongestSilence)) {
      co_return Verdict::of(has_written_ ? Status::unknown : Status::failed, to_error(state.error()));
    }
    if (last_try)
      co_return Verdict::of(Status::failed, code,
                            "the instrument did not get there within " + format_duration(step.timeout));
    if (!run_.stopped()) co_await channel_.sleep_for(kStatusPoll);
    if (run_.stopped()) co_return run_.aborted();
  }
}

Task<Verdict> StepRunner::require(const RequireStep& step, const std::string& message) {
  const auto state = co_await read(step.holds);
  if (!state) co_return stopped_by(to_error(state.error()));
  if (holds(step.holds, *state)) co_return Verdict();
  co_return Verdict::of(has_written_ ? Status::failed : Status::rejected, ErrorCode::not_allowed, message);
}

Task<Verdict> StepRunner::hand_to_driver() {
  has_written_ = true;
  auto answer = co_await instrument_.driver->perform(channel_, run_.command.arguments);
  Verdict verdict;
  if (answer) {
    verdict.value_object = *std::move(answer);
  } else {
    has_written_ = answer.error().may_have_acted;
    verdict = Verdict::of(has_written_ ? Status::unknown : Status::rejected, to_error(answer.error()));
  }
  co_return verdict;
}

Task<Verdict> StepRunner::perform(const Step& step) {
  forget_registers();
  const std::string message = fill_in(step.message, run_.command.arguments);
  if (const auto* condition = std::get_if<RequireStep>(&step.action)) co_return co_await require(*condition, message);
  if (const auto* pause = std::get_if<OperatorStep>(&step.action)) {
    has_waited_ = true;
    if (body_.kind == ProcedureKind::calibration) instrument_.set_in_standard(true);
    co_return co_await run_.wait_for_operator(channel_, step.name, message, pause->trim);
  }
  run_.report_progress(step.name, message);
  if (const auto* writing = std::get_if<WriteStep>(&step.action)) co_return co_await write(step.name, *writing);
  if (const auto* waiting = std::get_if<AwaitStep>(&step.action)) co_return co_await await(*waiting);
  co_return co_await hand_to_driver();
}

Task<Verdict> StepRunner::clean_up() {
  has_written_ = true;
  cleaning_up_ = true;
  for (const Step& step : body_.cleanup) {
    forget_registers();
    last_refusal_ = Refusal::other;
    Verdict verdict = co_await write(step.name, std::get<WriteStep>(step.action));
    if (last_refusal_ == Refusal::unsupported || last_refusal_ == Refusal::out_of_range) {
      spdlog::error("{}: it will not take the write that ends {}, so check it at its keypad", instrument_.config.name,
                    procedure_.info.name);
      instrument_.memory.unfinished_procedure.clear();
      instrument_.reporter.remember(instrument_.memory);
    }
    if (!verdict.done()) co_return verdict;
  }
  instrument_.memory.unfinished_procedure.clear();
  instrument_.reporter.remember(instrument_.memory);
  co_return Verdict();
}

Task<Verdict> StepRunner::run_steps() {
  Verdict verdict;
  for (const Step& step : body_.steps) {
    if (run_.stopped()) verdict = run_.aborted();
    if (verdict.done()) verdict = co_await perform(step);
    if (!verdict.done()) break;
  }
  std::string& owed = instrument_.memory.unfinished_procedure;
  if (owed.empty()) co_return verdict;
  if (!has_written_) {
    owed.clear();
    instrument_.reporter.remember(instrument_.memory);
    co_return verdict;
  }

  Verdict cleaned = co_await clean_up();
  for (int tries = 1; tries < kCleanUpTries && !owed.empty() && instrument_.health == Health::online; ++tries) {
    co_await channel_.sleep_for(kStatusPoll);
    cleaned = co_await clean_up();
  }
  if (cleaned.done()) co_return verdict;
  const std::string trouble = fmt::format("the instrument is not known to be measuring again ({}){}", cleaned.message(),
                                          owed.empty() ? "" : "; the gateway keeps trying");
  if (verdict.done()) co_return Verdict::of(Status::unknown, cleaned.error->code, trouble);
  verdict.error->message += "; " + trouble;
  co_return verdict;
}

}  // namespace penstock
