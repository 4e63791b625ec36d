#include <random>

#include "water/water_rig.h"

namespace penstock {
namespace {

using testing::HasSubstr;

/// A chlorine meter, long in water of `process`, that shows what `display` makes of its sensor's value.
void start_showing(WaterRig& rig, double process, const std::function<double(double)>& display) {
  rig.sim(fmt::format("pin a free_chlorine={}", process));
  rig.intercept = [&rig, display](const Request&) {
    const double value = rig.instrument("a").instrument->water.value("free_chlorine", rig.clock.now());
    Words words;
    for (const double each : {20.0, display(value), 0.0, 0.0}) sim::append_float(words, each);
    return words;
  };
  rig.run_for(20min);
  rig.start();
}

/// The operator goes on after `wait`.
void measure_standard(WaterRig& rig, double standard, Duration wait) {
  rig.run("calibrate_standards", {{"standards", {standard}}});
  rig.run_for(2s);
  rig.sim(fmt::format("dip a free_chlorine={}", standard));
  rig.run_for(wait);
  rig.go_on();
}

TEST(SlowSensor, IsWaitedForHoweverSoonOrLateTheOperatorGoesOn) {
  for (const int lag : {5, 40, 90}) {
    for (const Duration wait : {0s, 30s, 100s, 140s}) {
      WaterRig rig(kTwinnoChlorine, fmt::format("lag={}", lag));
      // A meter that gives two decimals, so that a slow drift looks like none.
      start_showing(rig, 0.5, [](double value) { return round_decimal(value, 2); });
      measure_standard(rig, 1, wait);
      ASSERT_EQ(rig.out.calibrations.back().outcome, Status::done);
      EXPECT_NEAR(rig.out.calibrations.back().measured.at(0), 1, 0.03) << lag << " s, after " << format_duration(wait);
    }
  }
}

TEST(SlowSensor, IsNotTakenOnAStairOfItsLastDigit) {
  for (const auto& [process, standard, decimals] : {std::tuple{0.1, 0.2, 2}, {0.4, 0.5, 2}, {0.5, 1.0, 1}}) {
    WaterRig rig(kTwinnoChlorine, "lag=40");
    start_showing(rig, process, [places = decimals](double value) { return round_decimal(value, places); });
    measure_standard(rig, standard, 0s);
    EXPECT_NEAR(rig.out.calibrations.back().measured.at(0), standard, standard * 0.03) << "from " << process;
  }
}

TEST(SlowSensor, DoesNotPassForAQuickOneByItsNoise) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    WaterRig rig(kTwinnoChlorine, "lag=60");
    std::mt19937 random(seed);
    std::normal_distribution noise(0.0, 0.01);
    start_showing(rig, 0.85, [&](double value) { return value + noise(random); });
    measure_standard(rig, 1, 0s);
    rig.sim("return a");
    rig.go_on();
    EXPECT_EQ(rig.next("free_chlorine").reason, "settling") << seed;
  }
}

TEST(SlowSensor, AGivenStableForKeepsItsMeaning) {
  WaterRig rig(kTwinnoChlorine);
  rig.config.stable_for = 2s;
  rig.start();
  rig.run("calibrate_standards", {{"standards", {1.5}}});
  const Instant began = rig.clock.now();
  rig.go_on();
  EXPECT_EQ(rig.out.calibrations.back().outcome, Status::done);
  EXPECT_LT(rig.clock.now() - began, 5s);
}

TEST(SlowSensor, OneThatNeverSettlesFails) {
  WaterRig rig(kTwinnoChlorine, "ageing=100");
  rig.start();
  rig.run("calibrate_standards", {{"standards", {1.5}}});
  EXPECT_THAT(message_of(rig.go_on()), HasSubstr("no good, stable value"));
}

}  // namespace
}  // namespace penstock
