#pragma once

#include <string_view>

namespace penstock {

std::string_view release();
std::string_view commit();

}  // namespace penstock
