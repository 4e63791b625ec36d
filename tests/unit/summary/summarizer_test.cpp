#include "summary/summarizer.h"

#include <gtest/gtest.h>

#include "summary/cadence.h"

namespace penstock {
namespace {

class Summaries : public testing::Test {
 protected:
  void poll(Duration at, Sample sample, Duration hold = 15s) {
    summarizer.add({noon + at, catalog, {std::move(sample), Sample::good(true)}}, hold, noon + at + 20ms);
  }
  /// As the main thread does, in small steps.
  std::vector<Summary> closed_by(Duration from, Duration to) {
    for (; from <= to; from += 1s) summarizer.keep_time(noon + from);
    return summarizer.take_closed();
  }

  const WallTime noon = parse_time("2026-11-03T12:00:00Z").value_or(WallTime());
  std::shared_ptr<const Catalog> catalog =
      std::make_shared<const Catalog>(Catalog{.points = {{"ph", "pH"}, {"relay", "", ValueKind::boolean}}});
  Summarizer summarizer{[](WallTime time) { return period_around(time, 1min); }};
};

TEST_F(Summaries, OnlyGoodNumbersCountAndEachStandsUntilTheNext) {
  poll(10s, Sample::good(7.0));
  poll(20s, Sample::good(7.1));
  poll(30s, {9.9, Quality::uncertain, "calibrating"});
  poll(40s, Sample::bad("sensor_fault"));
  poll(50s, Sample::good(7.1));
  const auto closed = closed_by(51s, 125s);
  ASSERT_EQ(closed.size(), 2U);
  EXPECT_EQ(closed[0].period, (Period{noon, noon + 1min}));
  ASSERT_EQ(closed[0].points.size(), 1U);
  const Tally& tally = closed[0].points[0].tally;
  EXPECT_EQ((std::vector{tally.min(), tally.mean(), tally.max()}), (std::vector<Value>{7.0, 7.067, 7.1}));
  EXPECT_EQ(tally.share_of(1min), 0.5);
  EXPECT_EQ(closed[1].points[0].tally.mean(), Value());
  EXPECT_EQ(closed[1].points[0].tally.covered, 5s);
}

TEST_F(Summaries, APollThatBeganBeforeTheEndBelongsToItsPeriod) {
  poll(50s, Sample::good(7.0));
  EXPECT_TRUE(closed_by(51s, 61s).empty());
  summarizer.add({noon + 59s, catalog, {Sample::good(5.0), Sample::good(true)}}, 15s, noon + 62s);
  EXPECT_EQ(closed_by(62s, 64s).at(0).points[0].tally.lowest, 5.0);
}

TEST_F(Summaries, AFailedPollEndsWhatStood) {
  poll(0s, Sample::good(7.0));
  summarizer.interrupt(noon + 6s);
  EXPECT_EQ(closed_by(7s, 64s).at(0).points[0].tally.covered, 6s);
}

TEST_F(Summaries, AStepForwardMakesNoPeriodsInBetween) {
  poll(10s, Sample::good(7.0));
  poll(24h * 365 + 10s, Sample::good(8.0));
  const auto closed = summarizer.take_closed();
  ASSERT_EQ(closed.size(), 1U);
  EXPECT_EQ(closed[0].points[0].tally.covered, 15s);
  EXPECT_EQ(summarizer.open().value_or(Summary()).period.from, noon + 24h * 365);
}

TEST_F(Summaries, ASmallStepBackOpensNoPeriodTwiceAndALargeOneDoesNotStall) {
  poll(1s, Sample::good(7.0));
  poll(-2s, Sample::good(6.0));
  EXPECT_TRUE(summarizer.take_closed().empty());
  poll(-1h, Sample::good(8.0));
  const auto closed = closed_by(-1h + 1s, -1h + 64s);
  ASSERT_EQ(closed.size(), 2U);
  EXPECT_EQ(closed[0].points[0].tally.mean(), Value(6.5));
  EXPECT_EQ(closed[1].period.from, noon - 1h);
}

TEST_F(Summaries, TwoUnitsAreNeverMixed) {
  poll(10s, Sample::good(7.0));
  catalog = std::make_shared<const Catalog>(Catalog{.points = {{"ph", "mV"}, {"relay", "", ValueKind::boolean}}});
  poll(20s, Sample::good(300.0));
  const auto closed = closed_by(21s, 64s);
  ASSERT_EQ(closed.size(), 2U);
  EXPECT_EQ(std::pair(closed[0].points[0].unit, closed[0].points[0].tally.highest), std::pair(std::string("pH"), 7.0));
  EXPECT_EQ(std::pair(closed[1].points[0].unit, closed[1].points[0].tally.lowest), std::pair(std::string("mV"), 300.0));
}

TEST(Cadence, FollowsAFullLineButNeitherOneStallNorADeviceThatKeepsFailing) {
  Cadence cadence;
  Instant now;
  const auto hold_after = [&](Duration spacing) { return cadence.hold_of_poll(now += spacing, 1s); };
  hold_after(0s);
  EXPECT_EQ(hold_after(20s), 1500ms);
  hold_after(4s);
  EXPECT_EQ(hold_after(4s), 6s);
  for (int round = 0; round < 3; ++round) cadence.poll_failed(), hold_after(1min);
  EXPECT_EQ(hold_after(4s), 6s);
}

}  // namespace
}  // namespace penstock
