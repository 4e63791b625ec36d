#include <gmock/gmock.h>

#include <random>
#include <set>

#include "control/quality/quality_judge.h"
#include "drivers/fake_instrument.h"
#include "drivers/jenco/jenco_driver.h"
#include "drivers/shinko/shinko_driver.h"

namespace penstock {
namespace {

Sample sample_of(const Driver& driver, const PollResult& scan, const std::string& point) {
  return *QualityJudge().judge(scan, driver.catalog(), {}, {}).find(point);
}

std::vector<std::string> raised_in(const Driver& driver, const PollResult& scan) {
  std::vector<std::string> names;
  for (size_t i = 0; i < scan.alarms.size(); ++i) {
    if (scan.alarms[i].value_or(false)) names.push_back(driver.catalog()->alarms.at(i).name);
  }
  return names;
}

class ShinkoTest : public testing::Test {
 protected:
  ShinkoTest() {
    meter.holding = {{0x65, 0}, {0x04, 2}, {0x14, 1}, {0x80, 702}, {0x90, 251},
                     {0x81, 0}, {0x91, 0}, {0x7F, 0}, {0x19, 2},   {0x1A, 0}};
  }
  PollResult poll() { return meter.run(driver.poll(meter.channel)).value(); }
  Checked<WritePlan> plan(const std::string& name, const Wanted& wanted) {
    return meter.run(driver.plan_write(meter.channel, name, wanted));
  }
  std::vector<int> items_asked() {
    std::vector<int> items;
    for (const Request& request : std::exchange(meter.requests, {})) items.push_back(request.start);
    return items;
  }

  FakeInstrument meter;
  shinko::ShinkoDriver driver;
};

TEST_F(ShinkoTest, ReadsItsScaleOnceAndThenFourItems) {
  const PollResult scan = poll();
  EXPECT_EQ(sample_of(driver, scan, "ph").value, Value(7.02));
  EXPECT_EQ(sample_of(driver, scan, "temperature").value, Value(25.1));
  EXPECT_THAT(items_asked(), testing::ElementsAre(0x65, 0x04, 0x14, 0x80, 0x90, 0x81, 0x91));
  poll();
  EXPECT_THAT(items_asked(), testing::ElementsAre(0x80, 0x90, 0x81, 0x91));
}

TEST_F(ShinkoTest, EachValueBearsTheTimeAtWhichItWasRead) {
  EXPECT_FALSE(sample_of(driver, poll(), "temperature").read_at);
  const WallTime start = meter.wall();
  meter.exchange_time = 3s;
  const PollResult drawn_out = poll();
  EXPECT_EQ(drawn_out.ts, start + 3s);
  EXPECT_FALSE(sample_of(driver, drawn_out, "ph").read_at);
  EXPECT_EQ(sample_of(driver, drawn_out, "temperature").read_at, start + 6s);
}

TEST_F(ShinkoTest, AsAnOrpMeterItsBitsMeanOtherThings) {
  meter.holding[0x65] = 1;
  meter.holding[0x80] = static_cast<uint16_t>(-150);
  EXPECT_EQ(sample_of(driver, poll(), "orp").value, Value(int64_t{-150}));
  EXPECT_THAT(items_asked(), testing::ElementsAre(0x65, 0x80, 0x81, 0x91));
  meter.holding[0x81] = 1U << 9;
  const PollResult scan = poll();
  EXPECT_EQ(sample_of(driver, scan, "orp").reason, "over_range");
  EXPECT_THAT(raised_in(driver, scan), testing::ElementsAre("orp_over_range"));
}

TEST_F(ShinkoTest, EachErrorBitRaisesItsAlarmAndLowersThePh) {
  for (int bit = 0; bit <= 10; ++bit) {
    meter.holding[0x81] = static_cast<uint16_t>(1U << bit);
    const PollResult scan = poll();
    EXPECT_THAT(raised_in(driver, scan),
                testing::ElementsAre(shinko::error_bits().at(static_cast<size_t>(bit)).alarm.name));
    EXPECT_EQ(sample_of(driver, scan, "ph").quality, bit >= 9 ? Quality::bad : Quality::uncertain) << bit;
    EXPECT_EQ(sample_of(driver, scan, "temperature").quality, bit >= 5 && bit <= 8 ? Quality::bad : Quality::good)
        << bit;
  }
}

TEST_F(ShinkoTest, NoReadingIsTenfoldOffWheneverTheKeypadChangesTheDecimals) {
  std::mt19937 random(3);
  int since_change = 0;
  meter.holding[0x80] = 700;
  meter.intercept = [&](const Request& request) -> std::optional<Outcome> {
    if (request.start == 0x7F) meter.holding[0x81] = 0;
    // Nobody is quick enough to change them and change them back within one poll.
    if (++since_change > 8 && random() % 6 == 0) {
      since_change = 0;
      const size_t decimals = random() % 3;
      meter.holding[0x04] = static_cast<uint16_t>(decimals);
      meter.holding[0x80] = std::array<uint16_t, 3>{7, 70, 700}.at(decimals);
      meter.holding[0x81] = shinko::kKeypadChange;
    }
    return std::nullopt;
  };
  int good = 0;
  for (int round = 0; round < 5000; ++round) {
    const auto ph = as_number(sample_of(driver, poll(), "ph").value);
    ASSERT_EQ(ph.value_or(7), 7) << round;
    good += ph ? 1 : 0;
  }
  EXPECT_GT(good, 4000);
}

TEST_F(ShinkoTest, DecimalsThatChangeWithNoFlagAreCaughtToo) {
  poll();
  meter.holding[0x04] = 1;
  meter.holding[0x80] = 70;
  const PollResult scan = poll();
  EXPECT_EQ(sample_of(driver, scan, "ph").value, Value(7.0));
  EXPECT_TRUE(scan.settings_changed);
}

TEST_F(ShinkoTest, EveryStepOfAnEvtValueRoundTrips) {
  for (uint16_t raw = 0; raw <= 1400; ++raw) {
    const auto planned = plan("evt1_value", {raw / 100.0, {}}).value();
    ASSERT_EQ(planned.write, Request::write(Function::write_register, 0x1A, {raw}));
    ASSERT_EQ(planned.result.value, Value(raw / 100.0));
  }
  EXPECT_EQ(plan("evt1_value", {400.0, {}}).error().code, ErrorCode::out_of_range);
}

TEST_F(ShinkoTest, AScaleInDoubtIsNeverGuessed) {
  meter.holding[0x04] = 1;
  EXPECT_EQ(plan("evt1_value", {7.5, {}}).error().code, ErrorCode::scale_unknown);
  EXPECT_FALSE(plan("evt1_value", {{}, 75}).value().limited_value);
  EXPECT_EQ(plan("evt1_proportional_band", {1.0, {}}).error().code, ErrorCode::scale_unknown);
  meter.holding[0x19] = 4;
  EXPECT_EQ(plan("evt1_value", {-0.5, {}}).value().write.words, Words{0xFFFB});
}

TEST(ShinkoItems, AreTheReadableItemsOfTheManualAndNoOthers) {
  std::set<int> expected;
  for (const auto& [first, last] : {std::pair{0x01, 0x07},
                                    {0x0A, 0x0D},
                                    {0x0F, 0x0F},
                                    {0x11, 0x5A},
                                    {0x60, 0x61},
                                    {0x63, 0x65},
                                    {0x84, 0x87},
                                    {0x100, 0x11A},
                                    {0x11C, 0x11D},
                                    {0x11F, 0x128},
                                    {0x200, 0x209}}) {
    for (int item = first; item <= last; ++item) expected.insert(item);
  }
  std::set<int> listed;
  for (const auto kind : {shinko::Meter::ph, shinko::Meter::orp}) {
    for (const shinko::Item& item : shinko::items_of(kind)) listed.insert(item.number);
  }
  EXPECT_EQ(listed, expected);
}

class JencoTest : public testing::Test {
 protected:
  PollResult poll(const std::string& page) {
    meter.intercept = [page](const Request&) { return Words(page.begin(), page.end()); };
    return meter.run(driver.poll(meter.channel)).value();
  }
  FakeInstrument meter;
  jenco::JencoDriver driver;
};

TEST_F(JencoTest, MillisiemensBecomeMicrosiemens) {
  PollResult scan = poll("+1.413-005.5+12.00 0.7071.0000+02.00\x05\x48");
  EXPECT_EQ(sample_of(driver, scan, "conductivity").value, Value(1413.0));
  EXPECT_EQ(sample_of(driver, scan, "tds").value, Value(707.0));
  EXPECT_EQ(sample_of(driver, scan, "temperature").value, Value(-5.5));
  EXPECT_EQ(sample_of(driver, scan, "relay3").value, Value(true));
  scan = poll("+01.41+025.0+12.00+00.701.0000+02.00\x05\x10");
  EXPECT_EQ(sample_of(driver, scan, "conductivity").value, Value(1.41));
  EXPECT_TRUE(scan.settings_changed);
}

TEST_F(JencoTest, WordsAreQualitiesAndNeverNumbers) {
  PollResult scan = poll("OVER  +025.0FROZENOVER  1.0000+02.00\x01\x48");
  EXPECT_EQ(sample_of(driver, scan, "conductivity").reason, "over_range");
  EXPECT_EQ(sample_of(driver, scan, "analog_output").quality, Quality::bad);
  EXPECT_THAT(raised_in(driver, scan), testing::ElementsAre("conductivity_over_range", "tds_over_range"));
  scan = poll("- TERRUNDER OFF   - TERR1.0000+02.00\x01\x48");
  for (size_t point = 0; point < 4; ++point) EXPECT_TRUE(is_null(scan.samples[point].value));
  EXPECT_THAT(raised_in(driver, scan), testing::ElementsAre("temperature_under_range"));
}

}  // namespace
}  // namespace penstock
