// The page's charts, from the record.
#pragma once

#include "page/view.h"
#include "report/markup.h"

namespace penstock {

/// For the plant, each device's main measurement and those with alarms. For one device, all its numbers.
Markup trend_part(const Plant& plant, const View& view, WallTime now);

}  // namespace penstock
