#include "control/procedures/procedure_runner.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "control/procedures/arguments.h"
#include "control/procedures/correction_procedures.h"
#include "control/procedures/gateway_calibrator.h"
#include "control/procedures/instrument_procedure.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kFirstRecoveryPause = 1s;
constexpr Duration kLongestRecoveryPause = 1min;

Error no_such_procedure(const Catalog& catalog, const std::string& name) {
  std::vector<std::string> names = names_of(catalog.procedures);
  for (const Procedure& own : correction_procedures(catalog)) names.push_back(own.info.name);
  return {ErrorCode::unknown_name,
          fmt::format("there is no procedure {}; this device has: {}", quote(name), fmt::join(names, ", "))};
}

std::string arguments_text(const Arguments& arguments) {
  std::string text;
  for (const auto& [name, values] : arguments) {
    for (const Value& value : values)
      text +=
          fmt::format("{}{}={}", text.empty() ? "" : " ", quote_unless_plain(name), quote_unless_plain(to_text(value)));
  }
  return text;
}

}  // namespace

bool ProcedureRunner::is_calibrating_instrument() const {
  return (run_ && run_->is_calibrating_instrument) || instrument_.clean_up.is_owed();
}

Checked<void> ProcedureRunner::check_free() const {
  if (run_)
    return refuse(ErrorCode::busy, fmt::format("{} is running; finish or abort it first", quote(run_->command.name)));
  if (!instrument_.clean_up.is_owed()) return {};
  return refuse(ErrorCode::busy, "the instrument has yet to be brought back from an interrupted procedure");
}

void ProcedureRunner::take(Command command) {
  if (command.action == Action::run) {
    if (const auto free = check_free(); !free) return instrument_.finish(command, Result::rejected(free.error()));
    run_ = std::make_unique<Run>(instrument_, std::move(command));
    instrument_.wake(JobKind::procedure);
  } else if (!run_) {
    instrument_.finish(command, Result::rejected(ErrorCode::bad_request, "no procedure is running"));
  } else if (command.action == Action::resume) {
    run_->take_continue(std::move(command));
  } else {
    Error reason{ErrorCode::interrupted, fmt::format("aborted by command {}", quote(command.id))};
    run_->stop(std::move(reason), std::move(command));
  }
}

void ProcedureRunner::stop(const Error& reason) {
  if (run_) run_->shut_down(reason);
}

void ProcedureRunner::end_run(Result result) {
  instrument_.sensor.procedure_ended();
  instrument_.show_doubts();
  if (result.status != Status::rejected) {
    instrument_.audit(run_->command, run_->command.name, {}, arguments_text(run_->command.arguments), result);
  }
  run_->end(std::move(result));
  run_.reset();
}

void ProcedureRunner::cut_short(const Error& reason) {
  if (!run_) return;
  Result result = Result::of(Status::aborted, reason);
  if (instrument_.clean_up.is_owed())
    result.add_message("the instrument is brought back to measuring at the next start");
  end_run(std::move(result));
}

Task<> ProcedureRunner::serve(Channel& channel) {
  for (;;) {
    if (run_) {
      Result result = co_await admit_and_run(channel);
      end_run(std::move(result));
    } else if (instrument_.clean_up.is_owed()) {
      co_await recover(channel);
    } else {
      co_await channel.sleep_until(kNever);
    }
  }
}

Task<> ProcedureRunner::recover(Channel& channel) {
  const std::string name = instrument_.clean_up.procedure().name;
  const Procedure* procedure = instrument_.driver->procedure(name);
  if (procedure == nullptr || !std::holds_alternative<InstrumentSteps>(procedure->body)) {
    spdlog::error("{}: {} was interrupted and is no longer in the profile, so check the instrument",
                  instrument_.config.name, quote(name));
    instrument_.clean_up.settle();
    co_return Finished{};
  }
  Command own;
  own.id = "recovery";
  own.action = Action::abort;
  Run run(instrument_, own);
  InstrumentProcedure interrupted(run, channel, *procedure);
  for (Duration pause = kFirstRecoveryPause;; pause = std::min(pause * 2, kLongestRecoveryPause)) {
    while (instrument_.health() != Health::online) co_await channel.sleep_until(kNever);
    co_await interrupted.recover();
    if (!instrument_.clean_up.is_owed()) co_return Finished{};
    co_await channel.sleep_for(pause);
  }
}

Task<Result> ProcedureRunner::admit_and_run(Channel& channel) {
  Command& command = run_->command;
  // Writes that were asked for before it come first.
  while (queue_.has_writes() && !run_->stopped() && channel.now() < command.deadline)
    co_await channel.sleep_until(command.deadline);
  const auto online = co_await instrument_.await_online(channel, command);
  if (run_->stopped()) co_return run_->aborted();

  const auto present = instrument_.driver->catalog();
  const Catalog& catalog = online ? *present : instrument_.config.model->catalog;
  const std::vector<Procedure> own = correction_procedures(catalog);
  const Procedure* procedure = find_named(catalog.procedures, command.name) != nullptr
                                   ? instrument_.driver->procedure(command.name)
                                   : find_procedure(own, command.name);
  if (procedure == nullptr) co_return Result::rejected(no_such_procedure(catalog, command.name));
  const auto permitted = require_permission(instrument_.config.commands, procedure->info.permission, command.name);
  if (!permitted) co_return Result::rejected(permitted.error());
  auto arguments = check_arguments(procedure->info, command.arguments);
  if (!arguments) co_return Result::rejected(arguments.error());
  command.arguments = *std::move(arguments);

  const auto* in_gateway = std::get_if<GatewayCalibration>(&procedure->body);
  const bool clears_correction = in_gateway != nullptr && in_gateway->method == GatewayCalibration::Method::clear;
  if (!online && !(clears_correction && online.error().code == ErrorCode::offline))
    co_return Result::rejected(online.error());

  Result result = co_await carry_out(channel, *procedure);
  if (!instrument_.sensor.is_attended() || run_->stopped()) co_return result;
  co_return co_await return_to_process(channel, std::move(result));
}

Task<Result> ProcedureRunner::carry_out(Channel& channel, const Procedure& procedure) {
  using Method = GatewayCalibration::Method;
  if (const auto* in_gateway = std::get_if<GatewayCalibration>(&procedure.body)) {
    if (in_gateway->method == Method::clear) co_return clear_correction(*run_);
    if (in_gateway->method == Method::keep) co_return co_await keep_correction(*run_, channel);
    GatewayCalibrator calibrator(*run_, channel, *in_gateway);
    co_return co_await calibrator.calibrate();
  }
  const Procedure& variant = *instrument_.driver->variant_of(procedure.info.name, run_->command.arguments);
  InstrumentProcedure in_instrument(*run_, channel, variant);
  co_return co_await in_instrument.run();
}

Task<Result> ProcedureRunner::return_to_process(Channel& channel, Result result) {
  const std::string step = "return_sensor";
  const std::string outcome = result.done() ? "Calibrated" : "Not calibrated: " + result.message();
  const std::string message = outcome + ". Rinse the sensor and return it to the process";
  Result returned = co_await run_->have_sensor_moved(channel, step, message);
  if (returned.done()) {
    instrument_.sensor.procedure_ended();
    instrument_.confirm_sensor_back();
  }
  if (returned.done() || !result.done()) co_return result;
  returned.add_message("the calibration was complete and stands");
  co_return returned;
}

}  // namespace penstock
