// One point's chart, as SVG that takes any width and keeps its lettering's size.
#pragma once

#include "report/figures.h"
#include "report/markup.h"

namespace penstock {

/// The band from lowest to highest, the mean, the limits, and the gaps.
Markup chart(const PointFigures& point, const Period& range);
Markup chart_legend();

}  // namespace penstock
