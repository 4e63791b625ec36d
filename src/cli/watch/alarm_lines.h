// The alarms on the screen of `watch`, in the form that fits.
#pragma once

#include "cli/watch/plant_view.h"
#include "terminal/terminal.h"

namespace penstock::cli {

/// At most `room` lines, but at least two.
std::vector<std::string> alarm_lines(const PlantView& view, Look look, size_t room);

}  // namespace penstock::cli
