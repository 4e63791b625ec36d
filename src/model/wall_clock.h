// The system's date, read in a way that works after 2038 on every processor.
#pragma once

#include <cstdint>

namespace penstock {

/// Use system_clock().wall(), and never std::chrono::system_clock::now(), which fails where time_t has 32 bits.
int64_t nanoseconds_since_1970();

}  // namespace penstock
