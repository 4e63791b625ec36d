// Only this file is built with _TIME_BITS=64. Debian 12's 32-bit libraries are built without it, and share inline
// functions that take a timespec with us, so include no more of the C++ library here.
#include "model/wall_clock.h"

#include <ctime>

namespace penstock {

int64_t nanoseconds_since_1970() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME, &now);
  return int64_t{now.tv_sec} * 1'000'000'000 + now.tv_nsec;
}

ZoneRule zone_rule_at(int64_t seconds_since_1970) {
  const auto time = static_cast<time_t>(seconds_since_1970);
  tm local{};
  // Without this the zone is read only once, and a gateway runs for years.
  ::tzset();
  return ::localtime_r(&time, &local) != nullptr ? ZoneRule{local.tm_gmtoff, local.tm_zone} : ZoneRule{};
}

}  // namespace penstock
