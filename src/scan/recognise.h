// Tells which model has answered.
#pragma once

#include "scan/find.h"
#include "scan/known_profiles.h"
#include "scan/prober.h"

namespace penstock::cli {

/// `answered` is the knock that found it. If that is not the usual one, it has ignored the usual one.
Find recognise(Prober& prober, const Endpoint& endpoint, const Prober::Knock& answered, const KnownProfiles& known);

/// Judges input registers 0 to 7. Empty unless they could be a Twinno meter's four floats.
std::optional<Find> as_twinno(const Words& registers);

/// "gl-fcl1210 at modbus-rtu address 1"
std::string describe(const Find& find);

}  // namespace penstock::cli
