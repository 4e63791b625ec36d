#include "poll/spare_time.h"

#include <gmock/gmock.h>

namespace penstock {
namespace {

constexpr Instant kStart = Instant{} + 1h;

TEST(SpareTime, ALineThatNeverRestsIsPunctual) { EXPECT_EQ(SpareTime().lateness_allowed(kStart), 0s); }

TEST(SpareTime, ItLastsAsLongAsTheRestsBeforeIt) {
  SpareTime spare;
  spare.rested(kStart, kStart + 300ms);
  spare.rested(kStart + 300ms, kStart + 301ms);
  EXPECT_EQ(spare.lateness_allowed(kStart + 601ms), 400us);
  EXPECT_EQ(spare.lateness_allowed(kStart + 602ms), 0s);
}

TEST(SpareTime, AQuietNightDoesNotSlowABusyMorning) {
  SpareTime spare;
  spare.rested(kStart, kStart + 8h);
  EXPECT_EQ(spare.lateness_allowed(kStart + 8h + 1s), 0s);
}

}  // namespace
}  // namespace penstock
