#include "control/procedures/procedure_desk.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "control/procedures/arguments.h"
#include "control/procedures/gateway_calibrator.h"
#include "control/procedures/step_runner.h"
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

const Procedure* find_in(const std::vector<Procedure>& procedures, const std::string& name) {
  const auto found =
      std::ranges::find_if(procedures, [&name](const Procedure& each) { return each.info.name == name; });
  return found == procedures.end() ? nullptr : &*found;
}

std::string arguments_text(const Arguments& arguments) {
  std::string text;
  for (const auto& [name, values] : arguments) {
    for (const Value& value : values) text += fmt::format("{}{}={}", text.empty() ? "" : " ", name, to_text(value));
  }
  return text;
}

}  // namespace

Checked<void> ProcedureDesk::check_free() const {
  if (run_)
    return refuse(ErrorCode::busy, fmt::format("{} is running; finish or abort it first", quote(run_->command.name)));
  if (instrument_.memory.unfinished_procedure.empty()) return {};
  return refuse(ErrorCode::busy, "the instrument has yet to be brought back from an interrupted procedure");
}

void ProcedureDesk::take(Command command) {
  if (command.action == Action::run) {
    if (const auto free = check_free(); !free) return instrument_.finish(command, Verdict::rejected(free.error()));
    run_ = std::make_unique<Run>(instrument_, std::move(command));
    instrument_.wake(Duty::procedure);
  } else if (!run_) {
    instrument_.finish(command, Verdict::rejected(ErrorCode::bad_request, "no procedure is running"));
  } else if (command.action == Action::resume) {
    run_->take_continue(std::move(command));
  } else {
    Error reason{ErrorCode::interrupted, fmt::format("aborted by command {}", quote(command.id))};
    run_->stop(std::move(reason), std::move(command));
  }
}

void ProcedureDesk::stop(const Error& reason) {
  if (run_) run_->stop(reason);
}

void ProcedureDesk::cut_short(const Error& reason) {
  if (!run_) return;
  const bool owed = !instrument_.memory.unfinished_procedure.empty();
  Verdict verdict = Verdict::of(Status::aborted, reason);
  if (owed) verdict.error->message += "; the instrument is brought back to measuring at the next start";
  instrument_.audit(run_->command, run_->command.name, {}, arguments_text(run_->command.arguments), verdict);
  run_->end(std::move(verdict));
  run_.reset();
}

Task<> ProcedureDesk::serve(Channel& channel) {
  for (;;) {
    if (run_) {
      Verdict verdict = co_await admit_and_run(channel);
      instrument_.set_in_standard(false);
      if (verdict.status != Status::rejected) {
        instrument_.audit(run_->command, run_->command.name, {}, arguments_text(run_->command.arguments), verdict);
      }
      run_->end(std::move(verdict));
      run_.reset();
    } else if (!instrument_.memory.unfinished_procedure.empty()) {
      co_await recover(channel);
    } else {
      co_await channel.sleep_until(kNever);
    }
  }
}

Task<> ProcedureDesk::recover(Channel& channel) {
  std::string& owed = instrument_.memory.unfinished_procedure;
  const std::string name = owed;
  const Procedure* procedure = instrument_.driver->procedure(name);
  if (procedure == nullptr || !std::holds_alternative<InstrumentSteps>(procedure->body)) {
    spdlog::error("{}: {} was interrupted and is no longer in the profile, so check the instrument",
                  instrument_.config.name, quote(name));
    owed.clear();
    instrument_.reporter.remember(instrument_.memory);
    co_return Finished{};
  }
  Command own;
  own.id = "recovery";
  own.action = Action::abort;
  Run run(instrument_, own);
  StepRunner runner(run, channel, *procedure);
  instrument_.set_in_standard(std::get<InstrumentSteps>(procedure->body).kind == ProcedureKind::calibration);
  for (Duration pause = kFirstRecoveryPause; !owed.empty(); pause = std::min(pause * 2, kLongestRecoveryPause)) {
    while (instrument_.health != Health::online) co_await channel.sleep_until(kNever);
    const Verdict verdict = co_await runner.clean_up();
    if (verdict.done()) spdlog::info("{}: measuring again after the interrupted {}", instrument_.config.name, name);
    if (!owed.empty()) co_await channel.sleep_for(pause);
  }
  instrument_.set_in_standard(false);
  co_return Finished{};
}

Task<Verdict> ProcedureDesk::admit_and_run(Channel& channel) {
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
                                   : find_in(own, command.name);
  if (procedure == nullptr) co_return Verdict::rejected(no_such_procedure(catalog, command.name));
  const auto permitted = require_permission(instrument_.config.commands, procedure->info.permission, command.name);
  if (!permitted) co_return Verdict::rejected(permitted.error());
  auto arguments = check_arguments(procedure->info, command.arguments);
  if (!arguments) co_return Verdict::rejected(arguments.error());
  command.arguments = *std::move(arguments);

  const auto* in_gateway = std::get_if<GatewayCalibration>(&procedure->body);
  const bool clears_correction = in_gateway != nullptr && in_gateway->method == GatewayCalibration::Method::clear;
  if (!online && !(clears_correction && online.error().code == ErrorCode::offline))
    co_return Verdict::rejected(online.error());

  CalibrationRecord record;
  record.id = command.id;
  record.procedure = command.name;
  Verdict verdict;
  if (in_gateway != nullptr) {
    GatewayCalibrator calibrator(*run_, channel, *in_gateway, record);
    verdict = co_await calibrator.calibrate();
    if (verdict.done())
      record.message =
          "corrected in the gateway only: the instrument's display, relays and 4-20 mA outputs are unchanged";
    if (verdict.done() || verdict.status == Status::failed)
      record_calibration(std::move(record), verdict, clears_correction);
  } else {
    verdict =
        co_await run_in_instrument(channel, *instrument_.driver->variant_of(command.name, command.arguments), record);
  }
  if (!instrument_.in_standard || verdict.status == Status::aborted) co_return verdict;
  co_return co_await return_to_process(channel, std::move(verdict));
}

Task<SlopeAndOffset> ProcedureDesk::read_slope_and_offset(Channel& channel, const InstrumentSteps& body) {
  SlopeAndOffset found;
  if (!body.slope_setting.empty() && !run_->stopped()) {
    const auto slope = co_await instrument_.driver->read_setting(channel, body.slope_setting);
    if (slope) found.slope = slope->value;
  }
  if (!body.offset_setting.empty() && !run_->stopped()) {
    const auto offset = co_await instrument_.driver->read_setting(channel, body.offset_setting);
    if (offset) found.offset = offset->value;
  }
  co_return found;
}

Task<Verdict> ProcedureDesk::run_in_instrument(Channel& channel, const Procedure& procedure,
                                               CalibrationRecord& record) {
  const auto& body = std::get<InstrumentSteps>(procedure.body);
  record.before = co_await read_slope_and_offset(channel, body);
  StepRunner runner(*run_, channel, procedure);
  Verdict verdict = co_await runner.run_steps();
  if (!runner.has_written()) co_return verdict;
  instrument_.read_settings_again();
  if (body.kind == ProcedureKind::plain) co_return verdict;

  record.after = co_await read_slope_and_offset(channel, body);
  if (body.fixed_standard) record.standards.push_back(*body.fixed_standard);
  if (const auto standard = run_->command.arguments.find("standard"); standard != run_->command.arguments.end()) {
    if (const auto number = as_number(standard->second.front())) record.standards.push_back(*number);
  }
  // A correction made for the old calibration would bend the new one. These procedures leave temperature alone.
  const auto outdated = [this](const auto& entry) {
    const PointInfo* point = find_named(instrument_.config.model->catalog.points, entry.first);
    return point == nullptr || point->unit != "degC";
  };
  if (verdict.done() && std::erase_if(instrument_.memory.corrections, outdated) > 0) {
    record.message = "the gateway's earlier correction was dropped";
  }
  record_calibration(std::move(record), verdict, body.kind == ProcedureKind::clears_calibration);
  co_return verdict;
}

void ProcedureDesk::record_calibration(CalibrationRecord record, Verdict& verdict, bool clears) {
  if (verdict.done() && !clears) instrument_.alarms.calibration_succeeded();
  if (!clears && (verdict.status == Status::failed || verdict.status == Status::unknown)) {
    instrument_.alarms.calibration_failed(verdict.message(), verdict.poor_slope);
  }
  instrument_.wake(Duty::timers);
  record.ts = instrument_.clock.wall();
  record.outcome = verdict.status;
  record.next_due = instrument_.alarms.calibration_due();
  if (verdict.done()) {
    verdict.value_object = {{"slope", record.after.slope}, {"offset", record.after.offset}};
    if (!record.message.empty()) verdict.fields.emplace_back("message", record.message);
  } else {
    record.message = verdict.message();
  }
  instrument_.reporter.calibration(record, instrument_.memory);
}

Task<Verdict> ProcedureDesk::return_to_process(Channel& channel, Verdict verdict) {
  const std::string step = "return_sensor";
  const std::string outcome = verdict.done() ? "Calibrated" : "Not calibrated: " + verdict.message();
  const std::string message = outcome + ". Rinse the sensor and return it to the process";
  Verdict returned = co_await run_->wait_for_operator(channel, step, message);
  if (returned.done() || !verdict.done()) co_return verdict;
  returned.error->message += "; the calibration was complete and stands, but the sensor may still be in the standard";
  co_return returned;
}

}  // namespace penstock
