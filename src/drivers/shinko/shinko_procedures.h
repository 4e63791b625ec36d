// The steps of the Shinko meter's calibrations.
#pragma once

#include "drivers/shinko/shinko_items.h"
#include "model/procedure.h"

namespace penstock::shinko {

/// The form of `trim_output` for output 2. No command names it.
inline constexpr std::string_view kTrimSecondOutput = "trim_output.2";

struct MeterProcedure {
  /// Empty when both kinds of meter have it.
  std::optional<Meter> meter;
  Procedure procedure;
};
const std::vector<MeterProcedure>& procedures();

}  // namespace penstock::shinko
