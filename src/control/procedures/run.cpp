#include "control/procedures/run.h"

#include <fmt/format.h>

#include <cmath>

#include "model/text.h"

namespace penstock {
namespace {

Checked<Wanted> wanted_trim(const Arguments& arguments) {
  const auto& [name, values] = *arguments.begin();
  if (arguments.size() == 1 && values.size() == 1) {
    if (name == "value") return Wanted{values.front(), {}};
    const auto raw = as_number(number_if_spelt(values.front()));
    if (name == "raw" && raw && *raw == std::trunc(*raw) && std::abs(*raw) < 1e15)
      return Wanted{{}, static_cast<int64_t>(*raw)};
  }
  return refuse(ErrorCode::bad_request, "args takes either value, or raw with a whole number");
}

}  // namespace

void Run::report_progress(const std::string& step, const std::string& message, Status status) {
  Result progress{.status = status, .fields = {{"step", step}, {"message", message}}};
  if (status == Status::waiting) progress.fields.emplace_back("takes_value", takes_value_);
  if (status == Status::waiting && takes_value_) progress.fields.emplace_back("unit", trim_unit_);
  if (instrument.sensor.is_out()) progress.fields.emplace_back("sensor_out", true);
  instrument.finish(command, std::move(progress));
}

void Run::take_continue(Command answer) {
  if (!waiting_ || answer_ || stopped()) {
    return instrument.finish(answer, Result::rejected(ErrorCode::busy, command.name + " is not at a waiting step"));
  }
  if (!answer.arguments.empty() && !takes_value_) {
    return instrument.finish(answer, Result::rejected(ErrorCode::bad_request, "this step takes no args"));
  }
  answer_ = std::move(answer);
  instrument.wake(JobKind::procedure);
}

void Run::stop(Error reason, std::optional<Command> asked_by) {
  if (!stop_reason_) stop_reason_ = std::move(reason);
  if (asked_by) aborts_.push_back(*std::move(asked_by));
  instrument.wake(JobKind::procedure);
}

void Run::shut_down(Error reason) {
  shutting_down_ = true;
  stop(std::move(reason));
}

void Run::put_off_aborts(const std::string& step) {
  const std::string message = "The instrument cannot cancel this. Leave the sensor where it is until it has ended";
  if (aborts_put_off_ == 0 && !aborts_.empty()) report_progress(step, message);
  for (; aborts_put_off_ < aborts_.size(); ++aborts_put_off_) {
    instrument.finish(aborts_[aborts_put_off_],
                      {.status = Status::running, .fields = {{"step", step}, {"message", message}}});
  }
}

Task<Result> Run::have_sensor_moved(Channel& channel, std::string step, std::string message, std::string trim) {
  if (stopped()) co_return aborted();
  const bool was_out = instrument.sensor.is_out();
  instrument.sensor.will_be_moved();
  if (!was_out) {
    const bool stored = co_await instrument.store_memory(channel);
    if (!stored || stopped()) {
      // Nobody has been asked to move it yet.
      instrument.sensor.procedure_ended();
      instrument.sensor.confirm_back();
      co_return stopped()
          ? aborted()
          : Result::rejected(ErrorCode::interrupted,
                             "the state cannot be stored, so a restart could forget that the sensor is out");
    }
  }
  instrument.show_doubts();
  co_return co_await wait_for_operator(channel, std::move(step), std::move(message), std::move(trim));
}

Task<Result> Run::write_trim(Channel& channel, const std::string& setting) {
  const auto wanted = wanted_trim(answer_->arguments);
  if (!wanted) co_return Result::rejected(wanted.error());
  writer_ = std::make_unique<SettingWriter>(instrument, channel, *answer_, setting, *wanted);
  Result result = co_await writer_->run();
  writer_.reset();
  co_return result;
}

Task<Result> Run::wait_for_operator(Channel& channel, std::string step, std::string message, std::string trim) {
  takes_value_ = !trim.empty();
  const auto catalog = instrument.driver->catalog();
  if (const SettingInfo* setting = find_named(catalog->settings, trim)) trim_unit_ = setting->unit;
  while (!stopped()) {
    report_progress(step, message, Status::waiting);
    const Duration patience = instrument.config.operator_timeout;
    const Instant give_up = channel.now() + patience;
    waiting_ = true;
    while (!answer_ && !stopped() && channel.now() < give_up) co_await channel.sleep_until(give_up);
    waiting_ = false;
    if (!answer_) stop({ErrorCode::expired, fmt::format("nobody went on within {}", format_duration(patience))});
    if (stopped()) break;

    const bool moves_on = answer_->arguments.empty();
    Result result;
    if (!moves_on) result = co_await write_trim(channel, trim);
    instrument.finish(*answer_, std::move(result));
    answer_.reset();
    if (moves_on) co_return Result();
  }
  co_return aborted();
}

void Run::end(Result result) {
  if (answer_) {
    instrument.finish(*answer_, writer_ ? writer_->cut_short()
                                        : Result::of(Status::aborted, ErrorCode::interrupted, "the procedure ended"));
  }
  Result of_aborts;
  if (instrument.clean_up.is_owed()) {
    of_aborts = Result::of(
        Status::unknown, ErrorCode::verify_failed,
        "the procedure has ended, but the instrument is not known to be measuring; the gateway keeps trying");
  } else if (result.status != Status::aborted) {
    of_aborts.add_message(fmt::format("it came too late to cancel {}, which ended as {}",
                                      quote_unless_plain(command.name), to_string(result.status)));
  }
  if (instrument.sensor.is_out()) {
    const std::string alarm = own_alarm_name(instrument.config, kCalibrationUnfinishedAlarm);
    for (Result* each : {&result, &of_aborts}) {
      each->add_message("readings are uncertain until the sensor is back in the process and " + alarm +
                        " is acknowledged");
      each->fields.emplace_back("sensor_out", true);
    }
  }
  instrument.finish(command, std::move(result));
  for (const Command& abort : aborts_) instrument.finish(abort, of_aborts);
}

}  // namespace penstock
