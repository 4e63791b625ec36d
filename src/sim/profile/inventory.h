// Lists the parts of a profile that are of one kind, wherever they stand in it.
#pragma once

#include "config/profile/profile.h"

namespace penstock::sim {

/// Points, settings that can be read, the identity, the clues and the start's time.
std::vector<const Field*> readable_fields(const Profile& profile);
/// Those that the gateway reads apart from any field: of alarms, the status and steps.
std::vector<Match> tested_matches(const Profile& profile);
std::vector<const InstrumentSteps*> instrument_procedures(const Profile& profile);
/// Null if there is none.
const WriteStep* last_sent(const std::vector<PlainStep>& steps);
/// The write that makes it measure. Null if it needs none.
const WriteStep* start_trigger(const Profile& profile);

}  // namespace penstock::sim
