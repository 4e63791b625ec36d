// Closes a calibration: its record, its alarms and its result.
#pragma once

#include "control/instrument/instrument.h"

namespace penstock {

CalibrationRecord begin_record(const Command& command);

/// Completes and publishes `record`, together with the device's memory, and adds its figures to `result`.
void publish_record(Instrument& instrument, CalibrationRecord record, Result& result);
/// The same for an attempt to calibrate. `finding` lacks only its failure.
void record_calibration(Instrument& instrument, CalibrationRecord record, CalibrationFinding finding, Result& result);

inline Result calibration_failure(std::string why) {
  return Result::of(Status::failed, ErrorCode::calibration_failed, std::move(why));
}

}  // namespace penstock
