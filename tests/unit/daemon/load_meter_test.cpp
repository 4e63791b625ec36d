#include "daemon/load_meter.h"

#include <gmock/gmock.h>

namespace penstock {
namespace {

constexpr Instant kStart = Instant{} + 1h;

double load_at(LoadMeter& meter, const PortStats& port, Instant now) {
  std::vector ports{port};
  meter.fill_in(ports, now);
  return ports.front().line_load;
}

TEST(LoadMeter, TheRestAfterABurstCounts) {
  LoadMeter meter;
  PortStats port{.counting_since = kStart, .counted_at = kStart + 200ms, .rests_until = kStart + 1200ms};
  port.counters.busy_time = 200ms;
  EXPECT_DOUBLE_EQ(load_at(meter, port, kStart + 1s), 0.2);

  // Of the time since a busy port last counted, nothing is known.
  port.counted_at = kStart + 2s;
  port.counters.busy_time += 800ms;
  EXPECT_DOUBLE_EQ(load_at(meter, port, kStart + 2500ms), 0.8);
}

}  // namespace
}  // namespace penstock
