// The page around its two parts that are fetched again and again.
#pragma once

#include "page/view.h"
#include "report/markup.h"

namespace penstock {

Markup whole_page(const Plant& plant, const View& view, const Markup& live, std::string_view release, WallTime now);
std::string_view page_script();

}  // namespace penstock
