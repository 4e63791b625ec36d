// Writes points as a profile, in which a table's text stays text.
#pragma once

#include <span>

#include "import/point.h"

namespace penstock::importer {

/// Each of `remarks` is one printable line, and becomes a comment.
std::string profile_text(std::string_view model, std::span<const Point> points, std::span<const std::string> remarks);

}  // namespace penstock::importer
