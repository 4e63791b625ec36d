// No alarm fails in silence.
#include "water/water_rig.h"

namespace penstock {
namespace {

TEST(MeasurementLost, RisesForEveryWayOfBlindingALimit) {
  const std::vector<std::pair<const char*, std::string>> cases{
      {kTwinnoPh, "pin a ph=nan"}, {kTwinnoPh, "pin a temperature=nan"}, {kShinko, "keypad a 0x65=1"}, {kTwinnoPh, ""}};
  for (const auto& [model, command] : cases) {
    SCOPED_TRACE(command);
    WaterRig rig(model);
    rig.add_alarm("high", "ph", LimitAlarm::Kind::above, 8.5);
    rig.start();
    rig.run_for(5s);
    rig.sim(command);
    if (command.empty())
      rig.intercept = [](const Request&) { return tl::unexpected(Fault{FaultKind::refused, "", 4}); };
    rig.run_for(9s);
    EXPECT_FALSE(rig.is_active("measurement_lost"));
    rig.run_for(4s);
    EXPECT_TRUE(rig.is_active("measurement_lost"));
    rig.start();
    rig.run_for(5s);
    EXPECT_TRUE(rig.is_active("measurement_lost"));
    rig.intercept = nullptr;
    rig.sim(model == kShinko ? "keypad a 0x65=0" : "unpin a");
    rig.run_for(3s);
    EXPECT_FALSE(rig.is_active("measurement_lost"));
  }
}

TEST(MeasurementLost, WithNoLimitItTakesAllMeasurementsAndThreePolls) {
  WaterRig rig(kTwinnoPh);
  rig.config.interval = 1min;
  rig.sim("pin a ph=nan");
  rig.start();
  rig.run_for(270s);
  EXPECT_FALSE(rig.is_active("measurement_lost"));
  rig.sim("pin a temperature=nan electrode_signal=nan temperature_signal=nan");
  rig.run_for(2min);
  EXPECT_FALSE(rig.is_active("measurement_lost"));
  rig.run_for(1min);
  EXPECT_TRUE(rig.is_active("measurement_lost"));
}

TEST(MeasurementLost, ACleaningThatNeverEndsIsOne) {
  WaterRig rig(kShinko, "status2=0x100");
  rig.start();
  rig.run_for(14min);
  EXPECT_FALSE(rig.is_active("measurement_lost"));
  rig.run_for(2min);
  EXPECT_TRUE(rig.is_active("measurement_lost"));
}

TEST(OwnNames, StayTheUsersOwn) {
  WaterRig rig("modbus");
  rig.use_profile(R"(
model: own
points: [{name: level, input: 0, range: {min: 0, max: 9}}]
alarms: [{name: calibration_unfinished, input: 1, bit: 0}]
procedures: [{name: check_sample, steps: [{name: go, message: Going, write: {holding: 0, value: 1}}]}])");
  rig.add_alarm("measurement_lost", "level", LimitAlarm::Kind::above, 5);
  rig.sim("poke a input:0=99,1 holding:0=0");
  rig.start();
  rig.run_for(15s);
  EXPECT_TRUE(rig.is_active("calibration_unfinished") && rig.is_active("gateway_measurement_lost"));
  EXPECT_FALSE(rig.is_active("measurement_lost") || rig.is_active("gateway_calibration_unfinished"));
  rig.run("check_sample");
  EXPECT_EQ(rig.holding(0), 1);
  rig.sim("poke a input:0=3");
  EXPECT_EQ(outcome_of(rig.run("gateway_check_sample", {{"point", word("level")}, {"reference", {3.0}}})), "done");
}

TEST(CalibrationUnfinished, AMeterLeftInItsModeCannotSuppressLimitsForEver) {
  WaterRig rig(kShinko, "status1=0x2000");
  rig.add_alarm("high", "ph", LimitAlarm::Kind::above, 8.5);
  rig.sim("pin a ph=11");
  rig.start();
  rig.run_for(14min);
  EXPECT_FALSE(rig.is_active("calibration_unfinished") || rig.is_active("high"));
  rig.run_for(2min);
  rig.acknowledge("calibration_unfinished");
  rig.start();
  EXPECT_EQ(told(rig.next("ph")), "11 uncertain calibration_unfinished");
  EXPECT_TRUE(rig.is_active("calibration_unfinished") && rig.is_active("high"));
  rig.sim("set a status1=0");
  EXPECT_EQ(told(rig.next("ph")), "11 good");
  EXPECT_FALSE(rig.is_active("calibration_unfinished"));
}

TEST(CalibrationUnfinished, StaysWhileAMeterGoesFromCalibratingToCleaningAndBack) {
  WaterRig rig("modbus");
  rig.use_profile(R"(
model: own
points: [{name: ph, input: 0}]
status: {calibrating: {input: 1, is: 1}, cleaning: {input: 1, is: 2}})");
  rig.config.operator_timeout = 10s;
  rig.sim("poke a input:0=11,0");
  rig.start();
  for (int turn = 0; turn < 12; ++turn) {
    rig.sim(fmt::format("poke a input:1={}", 1 + turn % 2));
    rig.run_for(3s);
    EXPECT_EQ(rig.is_active("calibration_unfinished"), turn >= 4) << turn;
  }
}

TEST(CalibrationAlarms, BelongToThePoint) {
  WaterRig rig(kTwinnoPh, "slope=0.8");
  rig.config.calibration_due = 10min;
  rig.start();
  rig.run_for(11min);
  const auto active = [&rig] {
    return std::tuple(rig.is_active("calibration_failed"), rig.is_active("calibration_poor_slope"),
                      rig.is_active("calibration_overdue"));
  };
  const auto calibrate = [&rig] {
    rig.run("calibrate_ph", {{"buffers", word("usa")}});
    rig.go_through({"dip a ph=7", "dip a ph=4", "return a"});
  };
  calibrate();
  rig.start();
  EXPECT_EQ(outcome_of(rig.field_calibrate("temperature", 21.5)), "done");
  EXPECT_EQ(active(), std::tuple(true, true, true));
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 7.1)), "done");
  EXPECT_EQ(active(), std::tuple(false, true, false)) << "an offset measures no slope";
  rig.sim("swap a");
  calibrate();
  EXPECT_EQ(active(), std::tuple(false, false, false));
}

TEST(CalibrationAlarms, AZeroClearsNoPoorSlope) {
  WaterRig rig(kGl);
  rig.sim("poke a 0x19=2");
  rig.sim("set a calibration_error=out_of_limits");
  rig.start();
  rig.run("calibrate_slope", {{"standard", {1.0}}});
  rig.go_through({"return a", "set a calibration_error=none"});
  rig.run("calibrate_zero");
  EXPECT_EQ(outcome_of(rig.go_through({"return a", "return a"})), "done");
  EXPECT_TRUE(rig.is_active("calibration_poor_slope"));
}

TEST(CalibrationAlarms, ThoseOfTheFirstFormatBelongToTheMainPoint) {
  WaterRig rig(kTwinnoPh);
  rig.out.stored.alarms["calibration_failed"] = {{.condition = true, .active = true}, rig.clock.wall(), {}, "why"};
  rig.start();
  rig.field_calibrate("temperature", 21.5);
  EXPECT_TRUE(rig.is_active("calibration_failed"));
  rig.field_calibrate("ph", 7.2);
  EXPECT_FALSE(rig.is_active("calibration_failed"));
}

TEST(OffDelay, StartsAgainAfterBadOrMissingValues) {
  for (const auto& [gap, end] : {std::pair{"pin a ph=nan", "pin a ph=7"}, {"off a", "on a"}}) {
    WaterRig rig(kTwinnoPh);
    rig.add_alarm("high", "ph", LimitAlarm::Kind::above, 8.5);
    rig.config.alarms[0].off_delay = 5s;
    rig.sim("pin a ph=9");
    rig.start();
    rig.next("ph");
    rig.sim("pin a ph=7");
    rig.next("ph");
    rig.sim(gap);
    rig.run_for(6s);
    rig.sim(end);
    rig.next("ph");
    EXPECT_TRUE(rig.is_active("high")) << gap;
    rig.run_for(6s);
    EXPECT_FALSE(rig.is_active("high"));
  }
}

class UnsetClock : public testing::Test, protected WaterRig {
 protected:
  UnsetClock() : WaterRig(kTwinnoPh) {}
  void shelve(Duration duration) {
    follow(send({.action = Action::shelve, .name = "offline", .shelve_for = duration}));
  }
  [[nodiscard]] bool is_shelved() const { return out.alarms.at("offline").state.shelved_until.has_value(); }
  [[nodiscard]] bool clock_alarm() const { return gateway_out.alarms.at("clock_unset").state.active; }

  const Duration right_ = clock.wall_offset;
};

TEST_F(UnsetClock, AShelvingEndsOnTimeAcrossARebootIn1970) {
  for (const bool is_set_again : {true, false}) {
    clock.wall_offset = right_;
    start();
    shelve(10s);
    clock.wall_offset = 0s;
    start();
    run_for(5s);
    if (is_set_again) clock.wall_offset = right_;
    run_for(3s);
    EXPECT_TRUE(is_shelved());
    run_for(3s);
    EXPECT_FALSE(is_shelved());
  }
}

TEST_F(UnsetClock, AShelvingBegunIn1970GetsItsTrueDate) {
  clock.wall_offset = 0s;
  start();
  shelve(1h);
  clock.wall_offset = right_;
  run_for(2s);
  EXPECT_NEAR(to_seconds(*out.alarms.at("offline").state.shelved_until - clock.wall()), 3598, 2);
  start();
  run_for(59min);
  EXPECT_TRUE(is_shelved());
  run_for(1min);
  EXPECT_FALSE(is_shelved());
}

TEST_F(UnsetClock, AFirstStartIn1970KeepsNoDate) {
  config.calibration_due = 24h;
  clock.wall_offset = 0s;
  start();
  field_calibrate("ph", 7.2);
  EXPECT_TRUE(clock_alarm());
  EXPECT_FALSE(out.stored.calibrated_at || out.calibrations.back().next_due);
  acknowledge_clock();
  EXPECT_TRUE(clock_alarm());
  clock.wall_offset = right_;
  run_for(2min);
  EXPECT_FALSE(clock_alarm() || is_active("calibration_overdue"));
  clock.wall_offset += 25h;
  run_for(2min);
  EXPECT_TRUE(is_active("calibration_overdue"));
}

TEST_F(UnsetClock, OneThatIsBehindWhatWasStoredIsUnsetUntilSomeoneVouchesForIt) {
  clock.wall_offset = right_ + 24h * 3650;
  start();
  stop();
  clock.wall_offset = right_;
  start();
  run_for(2s);
  EXPECT_TRUE(clock_alarm());
  acknowledge_clock();
  start();
  run_for(2s);
  EXPECT_FALSE(clock_alarm());
}

}  // namespace
}  // namespace penstock
