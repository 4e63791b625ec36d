// A summary whose period is still open, as the store keeps it over a restart.
#pragma once

#include <map>

#include "model/summary.h"
#include "store/rows.h"

namespace penstock {

/// With no `open`, the one that was stored is deleted.
Changes storing_summary(const std::string& device, const Summary* open);
/// Those among the store's device states, by device.
std::map<std::string, Summary> open_summaries_in(const std::map<std::string, std::string>& states);

}  // namespace penstock
