#include "store/device_state_json.h"
#include "water/water_rig.h"

namespace penstock {
namespace {

using testing::HasSubstr;

class Chlorine : public testing::Test, protected WaterRig {
 protected:
  Chlorine() : WaterRig(kTwinnoChlorine) { add_alarm("low", "free_chlorine", LimitAlarm::Kind::below, 0.2); }

  std::string published_for(double shown) {
    sim(fmt::format("pin a free_chlorine={}", shown));
    return told(next("free_chlorine"));
  }
  const CommandResult& calibrate(const std::vector<std::pair<double, double>>& standards_and_shown) {
    Arguments arguments;
    std::vector<std::string> moves;
    for (const auto& [standard, shown] : standards_and_shown) {
      arguments["standards"].emplace_back(standard);
      moves.push_back(fmt::format("dip a free_chlorine={}", shown));
    }
    moves.emplace_back("return a");
    run("calibrate_standards", arguments);
    return go_through(moves);
  }
};

TEST_F(Chlorine, ASampleCorrectsTheSlopeSoThatNoChlorineStillReadsNone) {
  start();
  published_for(0.7);
  EXPECT_EQ(outcome_of(field_calibrate("free_chlorine", 1)), "done");
  EXPECT_EQ(published_for(0.7), "1 good");
  EXPECT_EQ(published_for(0), "0 good");
  EXPECT_TRUE(is_active("low"));
}

TEST_F(Chlorine, NoSampleHoldsLessThanNone) {
  start();
  published_for(0.7);
  EXPECT_EQ(outcome_of(field_calibrate("free_chlorine", -0.1, {{"adjust", word("offset")}, {"force", word("true")}})),
            "rejected out_of_range");
  EXPECT_EQ(published_for(0.7), "0.7 good");
}

TEST_F(Chlorine, NoOffsetLiftsItsZeroPastALowAlarm) {
  start();
  published_for(0.7);
  for (const char* force : {"false", "true"}) {
    const auto& result = field_calibrate("free_chlorine", 1, {{"adjust", word("offset")}, {"force", word(force)}});
    EXPECT_THAT(message_of(result), HasSubstr("could never rise"));
    EXPECT_EQ(published_for(0.7), "0.7 good");
  }
  EXPECT_EQ(outcome_of(field_calibrate("free_chlorine", 0.85, {{"adjust", word("offset")}})), "done");
  EXPECT_EQ(outcome_of(set("alarm.low.limit", 0.1)), "done");
  EXPECT_TRUE(is_active("correction_suspended"));
  EXPECT_EQ(published_for(0), "0 uncertain correction_suspended");
  EXPECT_TRUE(is_active("low"));
  EXPECT_EQ(outcome_of(run("keep_correction")), "rejected not_allowed");
}

TEST_F(Chlorine, BelowTheLowestStandardTheLineRunsToZero) {
  start();
  EXPECT_EQ(outcome_of(calibrate({{2, 1}, {5, 4}})), "done");
  EXPECT_EQ(published_for(0), "0 good");
  EXPECT_EQ(published_for(0.5), "1 good");
  EXPECT_EQ(published_for(3), "4 good");
  EXPECT_EQ(outcome_of(calibrate({{2, 0.1}, {5, 3.1}})), "failed calibration_failed");
}

TEST_F(Chlorine, AZeroKeepsTheSlopeAndASpanKeepsTheZero) {
  start();
  EXPECT_EQ(outcome_of(calibrate({{2, 1.6}})), "done");
  EXPECT_EQ(outcome_of(calibrate({{0, 0.04}})), "done");
  EXPECT_EQ(out.calibrations.back().after.slope, Value(0.8));
  EXPECT_EQ(published_for(0.04), "0 good");
  EXPECT_EQ(published_for(1.64), "2 good");
  EXPECT_EQ(outcome_of(calibrate({{2, 1.44}})), "done");
  EXPECT_EQ(published_for(0.04), "0 good");
  EXPECT_EQ(published_for(1.44), "2 good");
}

TEST_F(Chlorine, TheRangeHoldsForTheCorrectedValueAndTheLowAlarmStillRises) {
  start();
  published_for(1.7);
  EXPECT_EQ(outcome_of(field_calibrate("free_chlorine", 1, {{"adjust", word("offset")}, {"force", word("true")}})),
            "done");
  EXPECT_EQ(published_for(0), "null bad under_range");
  EXPECT_TRUE(is_active("low") && is_active("free_chlorine_under_range"));
  EXPECT_EQ(published_for(1.7), "1 good");
  EXPECT_FALSE(is_active("low") || is_active("free_chlorine_under_range"));
}

TEST_F(Chlorine, ACheckSampleRecordsTheDeviationAndChangesNothing) {
  config.calibration_due = 1min;
  start();
  published_for(0.7);
  run_for(2min);
  const auto& result = follow(send({.action = Action::run,
                                    .name = "check_sample",
                                    .arguments = {{"point", word("free_chlorine")}, {"reference", {0.75}}},
                                    .signature = {"ann", "weekly"}}));
  EXPECT_EQ(*find_field(result.value_object, "deviation"), Value(-0.05));
  EXPECT_EQ(*find_field(out.calibrations.back().findings, "reading"), Value(0.7));
  EXPECT_EQ(out.calibrations.back().signature.user, "ann");
  EXPECT_EQ(out.audits.back().signature.comment, "weekly");
  EXPECT_EQ(published_for(0.7), "0.7 good");
  EXPECT_TRUE(is_active("calibration_overdue"));
}

/// What the first release stored for a chlorine meter with this correction.
DeviceMemory released_state(const std::string& knots) {
  return device_memory_from_json(
             R"({"alarms":{},"calibrated_at":null,"corrections":{"free_chlorine":)" + knots +
             R"(},"model":"twinno-t6555","moved_limits":{},"relocation":null,"unfinished_procedure":""})")
      .value();
}

TEST_F(Chlorine, AReleasedCorrectionStaysInUseAndAdoptsWhatItFinds) {
  out.stored = released_state(R"([{"measured":0,"actual":0},{"measured":1.6,"actual":2}])");
  start();
  EXPECT_EQ(published_for(0.8), "1 good");
  config.site.line = "/dev/ttyUSB1";
  start();
  EXPECT_EQ(published_for(0.8), "0.8 uncertain correction_suspended");
}

TEST_F(Chlorine, AReleasedCorrectionBeyondTheBoundsRaisesAnAlarm) {
  for (const char* knots : {R"([{"measured":0,"actual":0.3},{"measured":1,"actual":1.3}])",
                            R"([{"measured":0,"actual":-0.7},{"measured":1,"actual":0.3}])"}) {
    out.stored = released_state(knots);
    start();
    EXPECT_EQ(published_for(1.5), "1.5 uncertain correction_suspended");
    EXPECT_TRUE(is_active("correction_suspended"));
  }
  config.commands = Permission::operate;
  start();
  EXPECT_EQ(outcome_of(run("keep_correction")), "rejected not_allowed");
  config.commands = Permission::service;
  start();
  EXPECT_EQ(outcome_of(run("keep_correction")), "done");
  EXPECT_EQ(published_for(1.5), "0.8 good");
}

TEST_F(Chlorine, TheAlarmAdvisesKeepingOnlyWhatCanBeKept) {
  config.commands = Permission::service;
  for (const auto& [knots, outcome] :
       {std::pair{R"([{"measured":0,"actual":0.3},{"measured":1,"actual":1.3}])", "rejected"},
        {R"([{"measured":0,"actual":-0.7},{"measured":1,"actual":0.3}])", "done"}}) {
    out.stored = released_state(knots);
    start();
    published_for(1.5);
    const bool advises_it = out.alarms.at("correction_suspended").message.find("keep it") != std::string::npos;
    EXPECT_EQ(advises_it, outcome == std::string_view("done"));
    EXPECT_THAT(outcome_of(run("keep_correction")), testing::StartsWith(outcome));
  }
}

TEST(Bounds, OnlyForcePassesThem) {
  WaterRig rig(kTwinnoPh);
  rig.sim("pin a ph=7.1");
  rig.config.commands = Permission::operate;
  rig.start();
  EXPECT_THAT(message_of(rig.field_calibrate("ph", 1.12)), HasSubstr("more than 1 pH"));
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 1.12, {{"force", {true}}})), "rejected not_allowed");
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 7.8)), "done");
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 8.5)), "failed calibration_failed") << "they hold for the sum";
  rig.config.commands = Permission::service;
  rig.start();
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 8.5, {{"force", {true}}})), "done");
  rig.start();
  EXPECT_EQ(told(rig.next("ph")), "8.5 good");
}

TEST(Bounds, NoConductivityIsNegative) {
  WaterRig rig(kJenco);
  rig.start();
  EXPECT_EQ(outcome_of(rig.field_calibrate("conductivity", -5, {{"force", {true}}})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(rig.field_calibrate("conductivity", 1.5)), "failed calibration_failed");
  EXPECT_EQ(outcome_of(rig.field_calibrate("conductivity", 900, {{"adjust", word("offset")}})),
            "failed calibration_failed");
  EXPECT_EQ(told(rig.next("conductivity")), "1413 good");
}

TEST(PhSlope, ASampleNearSevenCannotBendTheWholeScale) {
  WaterRig rig(kTwinnoPh);
  rig.sim("pin a ph=7.35");
  rig.start();
  EXPECT_THAT(message_of(rig.field_calibrate("ph", 7.6, {{"adjust", word("slope")}})),
              HasSubstr("outside 0.8 to 1.25"));
}

TEST(PhSlope, TurnsAboutSeven) {
  WaterRig rig(kTwinnoPh);
  rig.start();
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 7.15, {{"adjust", word("slope")}})), "failed calibration_failed");
  rig.sim("pin a ph=9");
  EXPECT_EQ(outcome_of(rig.field_calibrate("ph", 9.2, {{"adjust", word("slope")}})), "done");
  for (const auto& [shown, expected] : {std::pair{7, "7 good"}, {5, "4.8 good"}}) {
    rig.sim(fmt::format("pin a ph={}", shown));
    EXPECT_EQ(told(rig.next("ph")), expected);
  }
}

void calibrate_twinno_at_keypad(WaterRig& rig) {
  for (const char* command :
       {"dip a ph=7", "calibrate a point", "dip a ph=4", "calibrate a point", "calibrate a end", "return a"}) {
    rig.sim(command);
    rig.run_for(3s);
  }
}

const CommandResult& calibrate_in_buffers(WaterRig& rig) {
  rig.run("calibrate_ph", {{"buffers", word("usa")}});
  return rig.go_through({"dip a ph=7.016", "dip a ph=4", "return a"});
}

TEST(PhSlope, TheElectrodesOwnIsJudgedBehindTheMeters) {
  WaterRig rig(kTwinnoPh, "slope=0.91");
  calibrate_twinno_at_keypad(rig);
  rig.start();
  EXPECT_EQ(outcome_of(calibrate_in_buffers(rig)), "done");
  EXPECT_FALSE(rig.is_active("calibration_poor_slope"));
  rig.sim("set a slope=0.83");
  EXPECT_THAT(message_of(calibrate_in_buffers(rig)), HasSubstr("slope of 0.83"));
  EXPECT_NEAR(*as_number(rig.out.calibrations.back().after.slope), 0.912, 0.001);
  EXPECT_TRUE(rig.is_active("calibration_poor_slope"));
  rig.sim("pin a electrode_signal=200");
  calibrate_in_buffers(rig);
  EXPECT_FALSE(find_field(rig.out.calibrations.back().findings, "electrode_slope")) << "a constant is no signal";
}

struct Change {
  const char* model;
  const char* keys;
  const char* point;
  double reference;
  std::function<void(WaterRig&)> happens;
};

std::function<void(WaterRig&)> simulated(const std::vector<std::string>& commands) {
  return [commands](WaterRig& rig) {
    for (const std::string& command : commands) {
      rig.sim(command);
      rig.run_for(6s);
    }
  };
}

std::function<void(WaterRig&)> restarted(const std::function<void(WaterRig&)>& change) {
  return [change](WaterRig& rig) {
    rig.stop();
    change(rig);
    rig.out.on_reading = [](const Reading& reading) { EXPECT_NE(reading.samples.front().quality, Quality::good); };
    rig.start();
    rig.run_for(3s);
    rig.out.on_reading = nullptr;
  };
}

TEST(Suspension, FollowsEveryChangeOfWhatACorrectionWasMadeAgainst) {
  const std::vector<Change> changes{
      {kGl, "", "free_chlorine", 1, simulated({"swap a"})},
      {kGl, "", "free_chlorine", 1, restarted(simulated({"swap a"}))},
      {kGl, "slope=0.8", "free_chlorine", 0.8, restarted(simulated({"calibrate a point"}))},
      {kGl, "", "temperature", 20, [](WaterRig& rig) { rig.set("temperature_offset", 1.0); }},
      {kTwinnoPh, "", "ph", 7.3, restarted([](WaterRig& rig) { rig.config.endpoint.address = 2; })},
      {kTwinnoPh, "", "ph", 7.3, restarted([](WaterRig& rig) { rig.config.site.line = "/dev/ttyS0"; })},
      {kTwinnoPh, "", "ph", 7.3, restarted([](WaterRig& rig) { rig.config.site.gateway_id = "real"; })},
      {kTwinnoPh, "offset=0.4", "ph", 7.1, [](WaterRig& rig) { calibrate_twinno_at_keypad(rig), rig.run_for(35s); }},
      {kShinko, "", "ph", 7.5, simulated({"set a status1=0x2000", "set a status1=0"})},
      {kShinko, "", "ph", 7.5, simulated({"keypad a 0x07=20"})},
      {kShinko, "meter=orp", "orp", 430, [](WaterRig& rig) { rig.set("adjustment_value", int64_t{10}); }},
      {kShinko, "meter=orp", "orp", 430,
       [](WaterRig& rig) {
         rig.run("adjust_orp");
         rig.go_on();
         rig.go_on({{"value", {10.0}}});
         rig.follow(rig.send(Action::abort));
         rig.acknowledge("calibration_unfinished");
       }},
      {kJenco, "slope=0.9", "conductivity", 1413, simulated({"calibrate a point", "calibrate a end"})}};
  for (const Change& change : changes) {
    SCOPED_TRACE(&change - changes.data());
    WaterRig rig(change.model, change.keys);
    rig.start();
    ASSERT_EQ(outcome_of(rig.field_calibrate(change.point, change.reference)), "done");
    rig.run_for(1min);
    ASSERT_FALSE(rig.is_active("correction_suspended"));
    change.happens(rig);
    rig.start();
    const Sample held_back = rig.next(change.point);
    EXPECT_EQ(held_back.reason, "correction_suspended");
    EXPECT_FALSE(held_back.uncorrected);
    EXPECT_TRUE(rig.is_active("correction_suspended"));
    EXPECT_EQ(outcome_of(rig.run("keep_correction")), "done");
    rig.run_for(1min);
    EXPECT_TRUE(rig.next(change.point).uncorrected && rig.next(change.point).quality == Quality::good);
    EXPECT_FALSE(rig.is_active("correction_suspended"));
  }
}

TEST(Suspension, FollowsAKeypadCalibrationInSteadyWater) {
  WaterRig rig(kTwinnoPh, "offset=0.4");
  rig.sim("pin a ph=7.5");
  rig.start();
  rig.field_calibrate("ph", 7.5);
  rig.run_for(5s);
  for (const char* step : {"point", "end"}) rig.sim(fmt::format("calibrate a {}", step));
  rig.run_for(35s);
  EXPECT_EQ(rig.next("ph").reason, "correction_suspended");
}

constexpr std::array kPointsOfOtherSites{
    "temperature: {unit: degF}",
    "temperature: {unit: K, name: water}",
    "electrode_signal: {name: raw}",
    "electrode_signal: {unit: V}",
    "electrode_signal: {span: {from: [-500, 500], to: [100, 0]}, unit: '%'}",
    "electrode_signal: {name: temperature_signal}, temperature_signal: {name: electrode_signal}"};

TEST(Suspension, JudgesTheSignalWhateverTheMapMakesOfThePoints) {
  for (const char* points : kPointsOfOtherSites) {
    SCOPED_TRACE(points);
    WaterRig rig(kTwinnoPh, "offset=0.4");
    rig.use_points(points);
    rig.sim("pin a ph=7.5");
    rig.start();
    ASSERT_EQ(outcome_of(rig.field_calibrate("ph", 7.5)), "done");
    rig.run_for(5s);
    rig.sim("pin a ph=11");
    rig.run_for(1min);
    EXPECT_FALSE(rig.is_active("correction_suspended"));
    rig.sim("pin a ph=7.5");
    for (const char* step : {"point", "end"}) rig.sim(fmt::format("calibrate a {}", step));
    rig.run_for(35s);
    EXPECT_TRUE(rig.is_active("correction_suspended"));
  }
}

TEST(PhSlope, TheElectrodesOwnIsFoundWhateverTheMapMakesOfThePoints) {
  for (const char* points : kPointsOfOtherSites) {
    WaterRig rig(kTwinnoPh, "slope=0.91");
    rig.use_points(points);
    calibrate_twinno_at_keypad(rig);
    rig.sim("set a slope=0.83");
    rig.start();
    EXPECT_THAT(message_of(calibrate_in_buffers(rig)), HasSubstr("slope of 0.83")) << points;
  }
}

TEST(Suspension, IsNotCausedByASignalThatTheMeterDoesNotFill) {
  for (const int constant : {0, 40}) {
    WaterRig rig(kTwinnoPh);
    rig.sim(fmt::format("pin a ph=7.3 electrode_signal={}", constant));
    rig.start();
    rig.field_calibrate("ph", 7.4);
    rig.run_for(5s);
    rig.sim("pin a ph=8");
    rig.run_for(1min);
    EXPECT_EQ(rig.next("ph").quality, Quality::good) << constant;
  }
}

TEST(Suspension, FollowsTheSwitchForPhCompensation) {
  WaterRig rig(kGl, "slope=0.7");
  rig.sim("pin a free_chlorine=1");
  rig.start();
  rig.set("ph_compensation", std::string("off"));
  EXPECT_EQ(outcome_of(rig.field_calibrate("free_chlorine", 1)), "done");
  rig.set("ph_compensation", std::string("on"));
  EXPECT_EQ(rig.next("free_chlorine").reason, "correction_suspended");
}

TEST(Suspension, SparesACorrectionWhoseInstrumentIsTheSame) {
  WaterRig rig(kGl, "calibration_error=unstable");
  rig.sim("off b");
  rig.start();
  rig.field_calibrate("free_chlorine", 1);
  rig.set("compensation_ph", 7.5);
  rig.run("calibrate_slope", {{"standard", {1.0}}});
  EXPECT_EQ(rig.go_through({"return a", "return a"}).status, Status::failed);
  EXPECT_EQ(outcome_of(rig.set("address", int64_t{9})), "done");
  rig.start();
  rig.config.endpoint.address = 9;
  rig.start();
  EXPECT_EQ(told(rig.next("free_chlorine")), "1 good");
}

TEST(Suspension, ACorrectionThatCannotBeVerifiedIsNotGood) {
  WaterRig rig(kGl);
  rig.start();
  rig.field_calibrate("free_chlorine", 1);
  rig.intercept = [](const Request& request) -> std::optional<Outcome> {
    if (request.start != 0x48) return std::nullopt;
    return tl::unexpected(Fault{FaultKind::timeout});
  };
  rig.start();
  EXPECT_EQ(told(rig.next("free_chlorine")), "1 uncertain status_unknown");
}

}  // namespace
}  // namespace penstock
