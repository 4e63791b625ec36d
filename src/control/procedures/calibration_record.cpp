#include "control/procedures/calibration_record.h"

namespace penstock {

CalibrationRecord begin_record(const Command& command) {
  return {.id = command.id, .procedure = command.name, .signature = command.signature};
}

void publish_record(Instrument& instrument, CalibrationRecord record, Result& result) {
  record.ts = instrument.clock.wall();
  record.outcome = result.status;
  record.message = result.message();
  record.next_due = instrument.alarms.calibration_due();
  if (result.done()) {
    result.value_object = {{"slope", record.after.slope}, {"offset", record.after.offset}};
    result.value_object.insert(result.value_object.end(), record.findings.begin(), record.findings.end());
    const auto catalog = instrument.driver->catalog();
    if (const PointInfo* point = record.in_gateway ? find_named(catalog->points, record.point) : nullptr)
      record.offset_unit = point->unit;
    if (!record.slope_unit.empty()) result.fields.emplace_back("slope_unit", record.slope_unit);
    if (!record.offset_unit.empty()) result.fields.emplace_back("offset_unit", record.offset_unit);
  }
  instrument.record(record);
  instrument.show_doubts();
}

void record_calibration(Instrument& instrument, CalibrationRecord record, CalibrationFinding finding, Result& result) {
  finding.procedure = record.procedure;
  if (!result.done()) finding.failure = result.message();
  if (result.poor_slope) finding.poor_slope = result.message();
  if (result.status != Status::aborted) instrument.alarms.note_calibration(finding, *instrument.driver->catalog());
  instrument.wake(JobKind::timers);
  publish_record(instrument, std::move(record), result);
}

}  // namespace penstock
