#include "control/procedures/calibration_record.h"

namespace penstock {

CalibrationRecord begin_record(const Command& command) {
  return {.id = command.id, .procedure = command.name, .signature = command.signature};
}

void publish_record(Instrument& instrument, CalibrationRecord record, Verdict& verdict) {
  record.ts = instrument.clock.wall();
  record.outcome = verdict.status;
  record.message = verdict.message();
  record.next_due = instrument.alarms.calibration_due();
  if (verdict.done()) {
    verdict.value_object = {{"slope", record.after.slope}, {"offset", record.after.offset}};
    verdict.value_object.insert(verdict.value_object.end(), record.findings.begin(), record.findings.end());
  }
  instrument.reporter.calibration(record, instrument.memory);
  instrument.show_doubts();
}

void record_calibration(Instrument& instrument, CalibrationRecord record, CalibrationFinding finding,
                        Verdict& verdict) {
  finding.procedure = record.procedure;
  if (!verdict.done()) finding.failure = verdict.message();
  if (verdict.poor_slope) finding.poor_slope = verdict.message();
  if (verdict.status != Status::aborted) instrument.alarms.note_calibration(finding, *instrument.driver->catalog());
  instrument.wake(Duty::timers);
  publish_record(instrument, std::move(record), verdict);
}

}  // namespace penstock
