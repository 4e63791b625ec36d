#include "control/procedures/instrument_procedure.h"

#include <spdlog/spdlog.h>

#include "control/procedures/calibration_record.h"
#include "model/text.h"

namespace penstock {
namespace {

/// As numbers, since a whole one comes back from the disk as a real. One that could not be read shows nothing.
bool is_seen_to_differ(const Value& before, const Value& after) {
  return as_number(before) && as_number(after) && as_number(before) != as_number(after);
}

}  // namespace

InstrumentProcedure::InstrumentProcedure(Run& run, Channel& channel, const Procedure& procedure)
    : run_(run),
      instrument_(run.instrument),
      channel_(channel),
      procedure_(procedure),
      body_(std::get<InstrumentSteps>(procedure.body)) {}

Task<SlopeAndOffset> InstrumentProcedure::read_slope_and_offset() {
  SlopeAndOffset found;
  if (!body_.slope_setting.empty() && !run_.is_shutting_down()) {
    const auto slope = co_await instrument_.driver->read_setting(channel_, body_.slope_setting);
    if (slope) found.slope = slope->value;
  }
  if (!body_.offset_setting.empty() && !run_.is_shutting_down()) {
    const auto offset = co_await instrument_.driver->read_setting(channel_, body_.offset_setting);
    if (offset) found.offset = offset->value;
  }
  co_return found;
}

void InstrumentProcedure::record(const UnfinishedProcedure& begun, const SlopeAndOffset& after, Result& result) {
  CalibrationRecord record{.id = begun.command_id,
                           .procedure = begun.name,
                           .point = body_.points.empty() ? "" : body_.points.front(),
                           .standards = begun.standards,
                           .before = begun.before,
                           .after = after,
                           .signature = begun.signature};
  const auto catalog = instrument_.driver->catalog();
  if (const SettingInfo* slope = find_named(catalog->settings, body_.slope_setting)) record.slope_unit = slope->unit;
  if (const SettingInfo* offset = find_named(catalog->settings, body_.offset_setting))
    record.offset_unit = offset->unit;
  instrument_.clean_up.note_record();
  // A correction made for the old calibration would bend the new one.
  bool dropped = false;
  for (const std::string& point : body_.points) dropped |= result.done() && instrument_.corrections.drop(point);
  if (dropped) result.add_message("the gateway's earlier correction was dropped");
  if (body_.kind == ProcedureKind::calibration) {
    const CalibrationFinding finding{.points = body_.points, .measured_slope = body_.measures_slope};
    record_calibration(instrument_, std::move(record), finding, result);
  } else {
    publish_record(instrument_, std::move(record), result);
  }
}

Task<Result> InstrumentProcedure::run() {
  const Command& command = run_.command;
  UnfinishedProcedure begun{.name = procedure_.info.name, .command_id = command.id, .signature = command.signature};
  if (body_.fixed_standard) begun.standards.push_back(*body_.fixed_standard);
  if (const auto standard = command.arguments.find("standard"); standard != command.arguments.end()) {
    if (const auto number = as_number(standard->second.front())) begun.standards.push_back(*number);
  }
  begun.before = co_await read_slope_and_offset();
  StepRunner runner(run_, channel_, procedure_, begun);
  Result result = co_await runner.run_steps();
  run_.is_calibrating_instrument = false;
  if (!runner.has_written()) co_return result;
  instrument_.read_settings_again();
  if (body_.kind == ProcedureKind::plain || instrument_.clean_up.is_outcome_pending()) co_return result;
  const SlopeAndOffset after = co_await read_slope_and_offset();
  record(begun, after, result);
  co_return result;
}

Task<bool> InstrumentProcedure::check_same_instrument() {
  const Facts then = instrument_.clean_up.procedure().instrument.instrument;
  if (then.empty()) co_return true;
  const auto found = co_await instrument_.verify_corrections(channel_);
  if (!found) co_return false;
  const std::string change = what_changed(then, facts_of(*found, {}));
  if (change.empty()) co_return true;
  spdlog::error("{}: {} was interrupted, and since then {}. Nothing is written to this instrument",
                instrument_.config.name, procedure_.info.name, printable(change));
  instrument_.clean_up.settle();
  co_return false;
}

Task<> InstrumentProcedure::recover() {
  const bool same = co_await check_same_instrument();
  if (!same) co_return Finished{};
  const UnfinishedProcedure begun = instrument_.clean_up.procedure();
  StepRunner runner(run_, channel_, procedure_, begun);
  Result outcome = co_await runner.await_what_cannot_be_cancelled();
  if (outcome.status == Status::unknown && outcome.error->code == ErrorCode::offline) co_return Finished{};
  if (begun.outcome_pending && body_.kind != ProcedureKind::plain) {
    const SlopeAndOffset after = co_await read_slope_and_offset();
    // An instrument that lost its power meanwhile looks just like one that has succeeded.
    if (outcome.done() && !is_seen_to_differ(begun.before.slope, after.slope) &&
        !is_seen_to_differ(begun.before.offset, after.offset)) {
      outcome = Result::of(Status::unknown, ErrorCode::interrupted,
                           "the gateway was down at its end, and the instrument's slope and offset show no change");
    }
    instrument_.clean_up.got_outcome();
    record(begun, after, outcome);
  } else if (body_.kind != ProcedureKind::plain && instrument_.clean_up.lacks_record()) {
    Result cut = Result::of(Status::aborted, ErrorCode::interrupted, "the gateway went down before this was finished");
    const SlopeAndOffset after = co_await read_slope_and_offset();
    record(begun, after, cut);
  }
  const Result cleaned = co_await runner.clean_up();
  if (cleaned.done()) spdlog::info("{}: measuring again after the interrupted {}", instrument_.config.name, begun.name);
  instrument_.read_settings_again();
  co_return Finished{};
}

}  // namespace penstock
