// Tells of the settings that an instrument zeroes when another is written.
#pragma once

#include "control/instrument/instrument.h"

namespace penstock {

/// Before the write: what the settings in `plan.zeroes` hold.
Task<std::vector<SettingValue>> read_before_zeroing(Instrument& instrument, Channel& channel, const WritePlan& plan);
/// After it: reads them again, and puts each that has changed in the audit trail and in `result`.
Task<> tell_of_zeroing(Instrument& instrument, Channel& channel, const Command& command,
                       const std::vector<SettingValue>& before, Result& result);

}  // namespace penstock
