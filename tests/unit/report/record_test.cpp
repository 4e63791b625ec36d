#include <gmock/gmock.h>

#include <random>

#include "model/local_time.h"
#include "report/history.h"
#include "report/recorded_plant.h"
#include "report/report.h"

namespace penstock {
namespace {

using testing::HasSubstr;

/// What the water did, kept poll by poll with none of the record's code.
struct Truth {
  struct Day {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    double sum = 0;
    int polls = 0;
  };
  std::map<int64_t, Day> days;
  std::vector<Period> excursions;
  std::vector<Period> measured;

  static void extend(std::vector<Period>& periods, WallTime at, Duration interval) {
    if (periods.empty() || periods.back().to != at) periods.push_back({at, at});
    periods.back().to += interval;
  }
  void add(WallTime at, double value, Duration interval) {
    const Duration offset = at < utc("2026-10-25T01:00:00Z") ? 2h : 1h;
    Day& day = days[(at + offset - utc("2026-10-23T00:00:00Z")) / 24h];
    day = {std::min(day.lowest, value), std::max(day.highest, value), day.sum + value, day.polls + 1};
    extend(measured, at, interval);
    if (value < 0.2) extend(excursions, at, interval);
  }
};

class RecordedWeek : public RecordedPlant, public testing::WithParamInterface<int> {};

TEST_P(RecordedWeek, EqualsTheWaterThroughFaultsRestartsClockStepsAndTheEndOfSummerTime) {
  std::mt19937 random(static_cast<unsigned>(GetParam()));
  const auto up_to = [&random](int most) { return std::uniform_int_distribution(1, most)(random); };
  settings.period = std::array<Duration, 4>{5min, 7min, 1h, 24h}.at(static_cast<size_t>(GetParam() % 4));
  interval = 1min;
  const Period range{utc("2026-10-22T22:00:00Z"), utc("2026-10-27T23:00:00Z")};
  clock.time = range.from;
  Truth truth;
  start();
  while (clock.time < range.to) {
    const int level = up_to(4) == 1 ? 5 : 40;
    for (int polls = up_to(200); polls > 0 && clock.time < range.to; --polls) {
      const double value = (level + up_to(12)) / 100.0;
      truth.add(clock.time, value, interval);
      poll(Sample::good(value));
    }
    const int event = up_to(8);
    if (event == 1) recorder->poll_failed("outlet"), pass(interval * up_to(30));
    if (event == 2) poll({0.01, Quality::uncertain, "calibrating"});
    if (event == 3) stop(), pass(interval * up_to(300)), start();
    if (event == 4) clock.time += interval * up_to(120), recorder->keep_time();
    if (event == 5) {
      EXPECT_EQ(write(), "");
    }
  }
  stop();

  const Figures got = figures(range);
  const PointFigures& point = got.points.at(0);
  ASSERT_EQ(got.days.size(), 5U);
  EXPECT_EQ(got.days[2].length(), 25h);
  EXPECT_FALSE(got.straddles_days);
  for (const auto& [index, day] : truth.days) {
    const Tally& tally = point.days.at(static_cast<size_t>(index));
    EXPECT_EQ(std::pair(tally.lowest, tally.highest), std::pair(day.lowest, day.highest));
    EXPECT_NEAR(tally.sum / static_cast<double>(tally.polls), day.sum / day.polls, 1e-9);
    EXPECT_EQ(tally.covered, interval * day.polls);
  }
  std::vector<Period> excursions;
  for (const Stretch& excursion : point.excursions) {
    excursions.push_back(excursion.period);
    EXPECT_EQ(excursion.beyond, excursion.period.length());
  }
  EXPECT_TRUE(excursions == truth.excursions);
  std::vector<Period> rest{range};
  for (const Gap& gap : point.gaps) {
    rest.back().to = gap.period.from;
    if (gap.period.to < range.to) rest.push_back({gap.period.to, range.to});
  }
  EXPECT_TRUE(rest == truth.measured);
}
INSTANTIATE_TEST_SUITE_P(Seeds, RecordedWeek, testing::Range(0, 12));

TEST_F(RecordedPlant, ACrashCostsWhatWasNotWrittenAndLeavesAGap) {
  const WallTime began = clock.time;
  start();
  hold(0.1, 2min);
  write();
  hold(0.05, 50s);
  start();
  hold(0.5, 1min);
  stop();
  const PointFigures point = figures({began, clock.time}).points.at(0);
  EXPECT_EQ(point.whole.polls, 18U);
  ASSERT_EQ(point.gaps.size(), 1U);
  EXPECT_EQ(point.gaps[0].period, (Period{began + 2min, began + 170s}));
  EXPECT_EQ(point.gaps[0].cause, "");
  EXPECT_NE(point.excursions.at(0).ending, ending::kReturned);
}

TEST_F(RecordedPlant, WhatAWrongClockDatedMovesToItsTrueTimeOnceTheClockIsSet) {
  const WallTime true_start = clock.time;
  clock.time = WallTime() + 1h;
  clock.right = false;
  start();
  hold(0.1, 20min);
  write();
  EXPECT_TRUE(figures({WallTime(), clock.time}).misdated);
  hold(0.6, 10min);
  clock.time = true_start + 30min;
  clock.right = true;
  hold(0.5, 10min);
  stop();
  const Figures got = figures({true_start, clock.time});
  EXPECT_FALSE(got.misdated);
  EXPECT_EQ(got.points.at(0).whole.share_of(40min), 1);
  EXPECT_EQ(got.points[0].excursions.at(0).period, (Period{true_start, true_start + 20min}));
  EXPECT_TRUE(got.points[0].gaps.empty());
}

TEST_F(RecordedPlant, APollAtAStepOfTheClockKeepsItsTimeUnlessThatIsFromBefore) {
  start();
  for (const Duration age : {Duration(20ms), Duration(1h + 20ms)}) {
    hold(0.5, 1min);
    const WallTime before = clock.time;
    clock.time += 1h;
    const WallTime after = clock.time;
    recorder->polled("outlet", {{after - age, catalog, {Sample::good(0.5)}}, interval, bounds});
    pass(interval);
    write();
    EXPECT_EQ(figures({before, clock.time}).points.at(0).gaps.back().period.to, age < 1s ? after - age : after);
  }
}

TEST_F(RecordedPlant, AnHourThatComesTwiceKeepsBothLowsAndIsCoveredOnce) {
  const WallTime began = clock.time;
  start();
  hold(0.3, 1h);
  clock.time = began;
  clock.right = false;
  hold(0.9, 1h);
  stop();
  const Tally whole = figures({began, began + 1h}).points.at(0).whole;
  EXPECT_EQ(std::tuple(whole.lowest, whole.highest, whole.covered), std::tuple(0.3, 0.9, Duration(1h)));
}

TEST_F(RecordedPlant, HysteresisJoinsDipsAndAMovedLimitCountsFromThen) {
  const WallTime began = clock.time;
  bounds[0].hysteresis = 0.05;
  start();
  for (const double value : {0.5, 0.1, 0.22, 0.15, 0.22, 0.3}) hold(value, 1min);
  bounds[0].limit = 0.4;
  hold(0.3, 1min);
  hold(0.5, 1min);
  stop();
  const PointFigures point = figures({began, clock.time}).points.at(0);
  ASSERT_EQ(point.excursions.size(), 2U);
  EXPECT_EQ(point.excursions[0].period, (Period{began + 1min, began + 4min}));
  EXPECT_EQ(std::pair(point.excursions[0].beyond, point.excursions[0].extreme), std::pair(Duration(2min), 0.1));
  EXPECT_EQ(point.excursions[1].period, (Period{began + 6min, began + 7min}));
  EXPECT_EQ(point.limits.size(), 2U);
}

TEST_F(RecordedPlant, TwoAlarmsAtOneLimitCountOnceAndALateLimitClaimsNothingOfBefore) {
  const WallTime began = clock.time;
  bounds.push_back({"low_for_long", "chlorine", Bound::Side::below, 0.2});
  start();
  hold(0.9, 1min);
  hold(0.1, 1min);
  bounds.push_back({"high", "chlorine", Bound::Side::above, 0.8});
  hold(0.5, 1min);
  stop();
  EXPECT_EQ(figures({began, clock.time}).points.at(0).totals.at(0).beyond, 1min);
  EXPECT_THAT(make_report(Plant(map), {began, clock.time}, "1", clock.time).value().html,
              HasSubstr("above 0.8 only while that was no limit"));
}

TEST_F(RecordedPlant, ARecordThatVanishesIsTold) {
  start();
  hold(0.5, 1min);
  EXPECT_EQ(write(), "");
  std::filesystem::resize_file(file(), 0);
  EXPECT_THAT(write(), HasSubstr("removed or emptied"));
}

TEST_F(RecordedPlant, OldEntriesGoButNotForAClockThatLeapsYears) {
  const WallTime began = clock.time;
  settings.keep = 2h;
  start();
  hold(0.5, 3h);
  write();
  EXPECT_EQ(RecordReader(map.state_dir).extent().value_or(Period()).from, began + 1h);
  EXPECT_EQ(figures({began, clock.time}).points.at(0).gaps.at(0).period, (Period{began, began + 1h}));
  clock.time += 24h * 3650;
  hold(0.5, 1min);
  write();
  EXPECT_LT(RecordReader(map.state_dir).extent().value_or(Period()).from, began + 90min);
}

TEST_F(RecordedPlant, TheFileKeepsToItsSizeWithTheNewestEntries) {
  settings = {.period = interval, .max_bytes = 256U << 10U};
  start();
  for (const uint64_t kibibytes : {256U, 256U, 64U}) {
    settings.max_bytes = kibibytes << 10U;
    hold(0.5, 36h);
    EXPECT_EQ(write(), "");
    EXPECT_LE(std::filesystem::file_size(file()), settings.max_bytes);
    EXPECT_EQ(figures({clock.time - 1h, clock.time - interval}).points.at(0).whole.polls, 359U);
  }
}

TEST_F(RecordedPlant, WhatCannotBeWrittenWaitsAndANewerFileIsLeftAlone) {
  const WallTime began = clock.time;
  start();
  hold(0.5, 10min);
  write();
  Sqlite(file(), Sqlite::Access::read_write).script("PRAGMA user_version=2");
  hold(0.1, 10min);
  EXPECT_THAT(write(), HasSubstr("a newer release"));
  EXPECT_THROW(RecordReader{map.state_dir}, RecordError);
  Sqlite(file(), Sqlite::Access::read_write).script("PRAGMA user_version=1");
  stop();
  EXPECT_EQ(figures({began, clock.time}).points.at(0).whole.polls, 120U);
}

TEST_F(RecordedPlant, ADamagedFileIsSetAsideAndWhatCanBeReadGoesOn) {
  const WallTime began = clock.time;
  settings.period = interval;
  start();
  hold(0.5, 12h);
  write();
  std::filesystem::resize_file(file(), std::filesystem::file_size(file()) - 8192);
  hold(0.1, 1min);
  EXPECT_THAT(write(), HasSubstr("record.db.damaged-1"));
  const Tally whole = figures({began, clock.time}).points.at(0).whole;
  EXPECT_EQ(whole.lowest, 0.1);
  EXPECT_GT(whole.polls, 3500U);
  std::filesystem::remove(file().string() + ".damaged-1");
  EXPECT_EQ(write(), "");
}

TEST_F(RecordedPlant, ValuesComeBackExactly) {
  start();
  for (const double value : {-0.001, 7.0199999, 281474976.710655, 1e-30, 1.8e19, -3e300}) {
    const WallTime began = clock.time;
    hold(value, 5min);
    write();
    const Tally whole = figures({began, clock.time}).points.at(0).whole;
    EXPECT_EQ(std::pair(whole.lowest, whole.mean()), std::pair(value, Value(value)));
    EXPECT_TRUE(make_report(Plant(map), {began, clock.time}, "1", clock.time));
  }
}

TEST_F(RecordedPlant, HistoryByTheDayFollowsTheZoneAndLeavesGapsOut) {
  clock.time = utc("2026-10-23T22:00:00Z");
  interval = 5min;
  start();
  hold(0.5, 49h);
  stop();
  pass(24h);
  start();
  hold(0.7, 6h);
  stop();
  RecordReader record(map.state_dir);
  std::string csv;
  write_history_csv(record, {"outlet", "", AskedRange().period(), 24h}, CsvDialect::decimal_comma,
                    [&csv](std::string_view text) {
                      csv += text;
                      return true;
                    });
  EXPECT_EQ(
      csv,
      "\xEF\xBB\xBFlocal_time;device;point;min;mean;max;unit;good;from;ts\r\n"
      "2026-10-24 00:00:00;outlet;chlorine;0,5;0,5;0,5;mg/L;1;2026-10-23T22:00:00.000Z;2026-10-24T22:00:00.000Z\r\n"
      "2026-10-25 00:00:00;outlet;chlorine;0,5;0,5;0,5;mg/L;1;2026-10-24T22:00:00.000Z;2026-10-25T23:00:00.000Z\r\n"
      "2026-10-27 "
      "00:00:00;outlet;chlorine;0,7;0,7;0,7;mg/L;0,25;2026-10-26T23:00:00.000Z;2026-10-27T23:00:00.000Z\r\n");
}

TEST_F(RecordedPlant, TimesAreTakenAsAPersonTypesThem) {
  const WallTime now = utc("2026-10-26T10:00:00Z");
  const auto typed = [now](std::string_view text) {
    const auto period = parse_typed_time(text, now);
    return period ? format_time(period->from).substr(5, 14) + " " + format_duration(period->length()) : "wrong";
  };
  EXPECT_EQ(typed("yesterday"), "10-24T22:00:00 25h");
  EXPECT_EQ(typed("2026-03-29"), "03-28T23:00:00 23h");
  EXPECT_EQ(typed("2026-10"), "09-30T22:00:00 745h");
  EXPECT_EQ(typed(" 2026-10-25 02:30"), "10-25T00:30:00 0s");
  EXPECT_EQ(typed("2026-10-25T03:30:10.5"), "10-25T02:30:10 0s");
  EXPECT_EQ(typed("2026-10-25T02:30Z"), "10-25T02:30:00 0s");
  EXPECT_EQ(typed("2026-10-25T02:30:00+05:30"), "10-24T21:00:00 0s");
  EXPECT_EQ(typed("90min"), "10-26T08:30:00 0s");
  for (const char* wrong : {"", "2026", "03/11/2026", "2026-13", "2026-02-30", "2026-10-25 2", "2026-10-25 25:00"})
    EXPECT_EQ(typed(wrong), "wrong") << wrong;
}

TEST(Digits, AreFewButNeverMakeAValueLookBetter) {
  const Digits digits = Digits::of(1.5697181, 7);
  EXPECT_EQ(digits.lowest(0.1999999) + " " + digits.mean(0.1999999) + " " + digits.highest(1.5000001),
            "0.199 0.200 1.501");
  EXPECT_EQ(digits.lowest(0.2) + " " + digits.highest(0.2), "0.200 0.200");
  EXPECT_EQ(Digits::of(1413.5, 1).decimals, 1);
  EXPECT_EQ(Digits::of(0.00012345678, 11).decimals, 7);
  EXPECT_EQ(percent_text(0.99999) + ", " + duration_text(3599700ms), "99.9 %, 1 h");
}

TEST(Csv, TextNeverBecomesAFormulaAndNumbersStayNumbers) {
  EXPECT_EQ(csv_line({-1.5, Value(), "=1+1", " @x", "-2", "a;=b", "say \"hi\"\n+", "Süd"}, CsvDialect::decimal_point),
            "-1.5,,'=1+1,' @x,'-2,\"a;'=b\",\"say \"\"hi\"\" +\",Süd\r\n");
}

}  // namespace
}  // namespace penstock
