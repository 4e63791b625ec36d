// The system's date, read in a way that works after 2038 on every processor.
#pragma once

#include <cstdint>

namespace penstock {

/// Use system_clock().wall(), and never std::chrono::system_clock::now(), which fails where time_t has 32 bits.
int64_t nanoseconds_since_1970();

struct ZoneRule {
  int64_t seconds_east = 0;
  /// Such as CEST. It lasts as long as the process.
  const char* name = "UTC";
};
/// The box's time zone at that time. Use model/local_time.h.
ZoneRule zone_rule_at(int64_t seconds_since_1970);

}  // namespace penstock
