// Draws the table of `penstock watch`.
#pragma once

#include "cli/watch/plant_view.h"
#include "terminal/terminal.h"

namespace penstock::cli {

struct Canvas {
  Look look;
  size_t rows = SIZE_MAX;
  /// The terminal can show Unicode's block elements.
  bool blocks = true;
  WallTime now;
};

/// The live table. Where it does not fit, healthy ports and each device's later points make room.
std::vector<std::string> dashboard(const PlantView& view, const Canvas& canvas);

/// The last `length` values, scaled to their own span.
std::string trend_line(const PlantView::Trend& trend, size_t length, bool blocks);

}  // namespace penstock::cli
