// What this program was built from, and when.
#pragma once

#include <string_view>

#include "model/time.h"

namespace penstock {

std::string_view release();
std::string_view commit();
/// The midnight before this program was built, in UTC.
WallTime build_day();

}  // namespace penstock
