#include "water/water_rig.h"

namespace penstock {
namespace {

class PhInBuffer : public testing::Test, protected WaterRig {
 protected:
  /// The process is over its limit, and the electrode sits in the first buffer.
  void begin(const std::string& sensor = "lag=0") {
    add_alarm("high", "ph", LimitAlarm::Kind::above, 8.5);
    add_alarm("low", "ph", LimitAlarm::Kind::below, 6);
    sim("pin a ph=9.5");
    run_for(1s);
    sim("set a " + sensor);
    start();
    run_for(3s);
    ASSERT_TRUE(is_active("high"));
    run("calibrate_ph", {{"buffers", word("usa")}});
    run_for(2s);
    sim("dip a ph=7");
    run_for(3min);
  }

  void expect_doubt_until_confirmed() {
    EXPECT_EQ(told(next("ph")), "7 uncertain calibration_unfinished");
    EXPECT_TRUE(is_active("calibration_unfinished"));
    EXPECT_EQ(outcome_of(field_calibrate("ph", 7.5)), "rejected busy");
    sim("dip a ph=4");
    acknowledge("");
    EXPECT_EQ(told(next("ph")), "4 uncertain calibration_unfinished");
    EXPECT_TRUE(is_active("high")) << "it cannot clear on such a value";
    EXPECT_TRUE(is_active("low")) << "but it can rise";
    sim("return a");
    acknowledge("calibration_unfinished");
    EXPECT_EQ(told(next("ph")), "9.5 good");
    EXPECT_FALSE(is_active("calibration_unfinished") || is_active("low"));
  }

  PhInBuffer() : WaterRig(kTwinnoPh) {}
};

TEST_F(PhInBuffer, AnAbortLeavesItInDoubt) {
  begin();
  EXPECT_TRUE(find_field(follow(send(Action::abort)).fields, "sensor_out"));
  expect_doubt_until_confirmed();
}

TEST_F(PhInBuffer, SoDoesATimeOut) {
  begin();
  run_for(13min);
  expect_doubt_until_confirmed();
}

TEST_F(PhInBuffer, SoDoesAStop) {
  begin();
  stop();
  start();
  expect_doubt_until_confirmed();
}

TEST_F(PhInBuffer, SoDoesACrash) {
  begin();
  start();
  expect_doubt_until_confirmed();
}

TEST_F(PhInBuffer, NobodyCanConfirmItBackWhileTheProcedureHasIt) {
  begin();
  acknowledge("calibration_unfinished");
  EXPECT_EQ(told(next("ph")), "7 uncertain calibrating");
}

TEST_F(PhInBuffer, ASlowElectrodeIsNotGoodUntilItHasRecovered) {
  begin("lag=30");
  go_on();
  go_through({"dip a ph=4"});
  out.on_reading = [](const Reading& reading) {
    const Sample& ph = reading.samples.front();
    EXPECT_TRUE(ph.quality != Quality::good || *as_number(ph.value) > 9.35) << told(ph);
  };
  EXPECT_EQ(outcome_of(go_through({"return a"})), "done");
  EXPECT_EQ(next("ph").reason, "settling");
  start();
  run_for(5min);
  EXPECT_EQ(next("ph").quality, Quality::good);
  EXPECT_EQ(std::ranges::count(out.rises_and_falls, "high", &AlarmReport::name), 1);
}

TEST_F(PhInBuffer, WhileItRecoversTheBufferRaisesNoAlarmButTheProcessDoes) {
  begin("lag=60");
  go_on();
  go_through({"dip a ph=4", "return a"});
  run_for(2min);
  EXPECT_EQ(std::ranges::count(out.rises_and_falls, "low", &AlarmReport::name), 0);
  sim("pin a ph=3");
  run_for(90s);
  EXPECT_EQ(next("ph").reason, "settling");
  EXPECT_TRUE(is_active("low"));
}

TEST(Keypad, AJencoMeterOnItsCalibrationPageIsUncertain) {
  WaterRig rig(kJenco);
  rig.start();
  for (const auto& [page, expected] :
       {std::pair{3, "1413 uncertain calibrating"}, {4, "1413 good"}, {0, "1413 good"}}) {
    rig.sim(fmt::format("set a page={}", page));
    EXPECT_EQ(told(rig.next("conductivity")), expected);
  }
}

TEST(Keypad, AJencoMeterThatDoesNotTellItsPageIsSeldomAsked) {
  WaterRig rig(kJenco, "short_pages=off");
  int asked = 0;
  rig.intercept = [&asked](const Request& request) {
    asked += request.start == 30 ? 1 : 0;
    return std::nullopt;
  };
  rig.out.on_reading = [](const Reading& reading) { EXPECT_EQ(told(reading.samples.front()), "1413 good"); };
  rig.start();
  rig.run_for(15min);
  EXPECT_EQ(asked, 4);
}

TEST(Keypad, AShinkoMeterBetweenItsTwoPointsIsUncertain) {
  WaterRig rig(kShinko);
  rig.start();
  for (const char* buffer : {"6.86", "4.01"}) {
    rig.sim(fmt::format("dip a ph={}", buffer));
    rig.sim("calibrate a point");
    rig.run_for(1min);
    rig.start();
    EXPECT_EQ(told(rig.next("ph")), fmt::format("{} uncertain calibrating", buffer));
  }
  rig.sim("calibrate a end");
  rig.sim("return a");
  EXPECT_EQ(told(rig.next("ph")), "7.3 good");
}

TEST(Keypad, AShinkoCalibrationThatStopsAfterOnePointNeedsAConfirmation) {
  WaterRig rig(kShinko);
  rig.start();
  rig.sim("set a status1=0x1000");
  rig.run_for(5s);
  rig.sim("set a status1=0");
  rig.run_for(16min);
  EXPECT_TRUE(rig.is_active("calibration_unfinished"));
  rig.acknowledge("calibration_unfinished");
  EXPECT_EQ(told(rig.next("ph")), "7.3 good");
}

TEST(Compensation, WithoutATemperatureTheValueIsUncertain) {
  const std::vector<std::tuple<const char*, const char*, const char*>> cases{
      {kTwinnoPh, "ph", "151"},      {kTwinnoPh, "ph", "-5"},
      {kTwinnoPh, "ph", "nan"},      {kTwinnoChlorine, "free_chlorine", "200"},
      {kGl, "free_chlorine", "120"}, {kGl, "hypochlorous_acid", "-20"},
      {kShinko, "ph", "120"}};
  for (const auto& [model, point, celsius] : cases) {
    WaterRig rig(model);
    rig.start();
    rig.sim(fmt::format("pin a temperature={}", celsius));
    EXPECT_EQ(rig.next(point).reason, "temperature_error") << model << " at " << celsius;
    EXPECT_EQ(rig.next(point).quality, Quality::uncertain);
  }
}

TEST(Compensation, AnyProfileCanSaySo) {
  WaterRig rig("modbus");
  rig.use_profile(R"(
model: own
points:
  - {name: chlorine, input: 0, unit: mg/L, compensated_by: ph, compensation_range: {min: 6, max: 9}}
  - {name: ph, input: 1, unit: pH})");
  rig.sim("poke a input:0=1,7");
  rig.start();
  EXPECT_EQ(told(rig.next("chlorine")), "1 good");
  rig.sim("poke a input:1=10");
  EXPECT_EQ(told(rig.next("chlorine")), "1 uncertain compensation_error");
}

}  // namespace
}  // namespace penstock
