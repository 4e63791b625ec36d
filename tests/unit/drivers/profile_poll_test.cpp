#include <random>

#include "drivers/profile_rig.h"

namespace penstock {
namespace {

using testing::ElementsAre;

constexpr const char* kThreeBlocks = "points: [{name: a, holding: 0}, {name: b, holding: 10}, {name: c, holding: 20}]";

void silence_block(ProfileRig& rig, uint16_t start) {
  rig.intercept = [start](const Request& request) {
    return request.start == start ? std::optional(ProfileRig::silence()) : std::nullopt;
  };
}

TEST(ProfilePoll, RefusedBlockIsBadAndNeverZero) {
  ProfileRig rig(kThreeBlocks);
  rig.holding = {{10, 2}};
  EXPECT_EQ(rig.poll(), "[refused] 2 [refused]");
}

TEST(ProfilePoll, DeadDeviceCostsOneExchange) {
  for (const Outcome& outcome : {ProfileRig::silence(), ProfileRig::exception(0x0B, Refusal::unreachable)}) {
    ProfileRig rig(kThreeBlocks);
    rig.intercept = [&](const Request&) { return outcome; };
    for (const int start : {0, 10, 20, 0}) {
      EXPECT_EQ(rig.poll(), "fault");
      EXPECT_THAT(rig.requests, ElementsAre(Request::read(Function::read_holding, start)));
    }
  }
}

TEST(ProfilePoll, DeadBlockDoesNotHideTheRest) {
  ProfileRig rig(kThreeBlocks);
  rig.holding = {{0, 1}, {10, 2}, {20, 3}};
  EXPECT_EQ(rig.poll(), "1 2 3");
  silence_block(rig, 0);
  EXPECT_EQ(rig.poll(), "fault");
  EXPECT_EQ(rig.poll(), "[no_response] 2 3");
  EXPECT_EQ(rig.poll(), "[no_response] 2 3");
  rig.intercept = nullptr;
  EXPECT_EQ(rig.poll(), "1 2 3");
}

TEST(ProfilePoll, SlowPointsAreCarriedWithTheirTime) {
  ProfileRig rig("points: [{name: a, holding: 0}, {interval: 10s, points: [{name: b, holding: 1}]}]");
  rig.holding = {{0, 1}, {1, 2}};
  EXPECT_EQ(rig.driver->poll_plan().at(1).interval, 10s);
  EXPECT_EQ(rig.poll(), "1 2");
  EXPECT_FALSE(rig.scan.samples[1].read_at);
  const WallTime first_read = rig.wall();
  rig.holding = {{0, 3}, {1, 4}};
  rig.elapsed = 9s;
  EXPECT_EQ(rig.poll(), "3 2");
  EXPECT_EQ(rig.requests.size(), 1U);
  EXPECT_EQ(rig.scan.samples[1].read_at, first_read);

  rig.elapsed = 10s;
  silence_block(rig, 1);
  EXPECT_EQ(rig.poll(), "3 [no_response]");
  rig.intercept = nullptr;
  EXPECT_EQ(rig.poll(), "3 4");

  rig.holding[1] = 5;
  rig.driver->forget();
  EXPECT_EQ(rig.poll(), "3 5");
  rig.holding[1] = 6;
  rig.driver->note_write(Request::write(Function::write_register, 1, {6}), rig.now());
  EXPECT_EQ(rig.poll(), "3 6");
}

TEST(ProfilePoll, SlowPointReadDuringCleaningStaysUncertain) {
  ProfileRig rig("points: [{name: a, holding: 0}, {name: b, holding: 1, interval: 1h}]\nstatus: {cleaning: {coil: 0}}");
  rig.holding = {{0, 1}, {1, 2}};
  rig.coils[0] = 1;
  EXPECT_EQ(rig.poll(), "1[cleaning] 2[cleaning]");
  EXPECT_EQ(rig.scan.activity, Activity::cleaning);
  rig.coils[0] = 0;
  EXPECT_EQ(rig.poll(), "1 2[cleaning]");
}

TEST(ProfilePoll, ScaleInAnotherBlockCostsOneReadWhenSteady) {
  ProfileRig rig("points: [{name: a, holding: 10, decimals: {holding: 0, bits: 0-3}}]");
  rig.holding = {{0, 2}, {10, 700}};
  EXPECT_EQ(rig.poll(), "7");
  rig.holding[0] = 0xFF02;
  EXPECT_EQ(rig.poll(), "7");
  EXPECT_EQ(rig.requests.size(), 2U);
  silence_block(rig, 0);
  EXPECT_EQ(rig.poll(), "[no_response]");
}

TEST(ProfilePoll, ScaleThatNeverHoldsGivesNoValue) {
  ProfileRig rig("points: [{name: a, holding: 10, decimals: {holding: 0}}]");
  rig.holding = {{0, 2}, {10, 700}};
  rig.intercept = [&](const Request& request) {
    if (request.start == 0) rig.holding[0] ^= 3;
    return std::nullopt;
  };
  EXPECT_EQ(rig.poll(), "[scale_changing]");
}

TEST(ProfilePoll, NoReadingIsEverTenfoldOff) {
  // Each block holds the other's decimals, which is the hardest order.
  ProfileRig rig(
      "points: [{name: a, holding: 0, decimals: {holding: 11}}, {name: b, holding: 10, decimals: {holding: 1}}]");
  std::mt19937 random(7);
  uint16_t decimals = 1;
  int since_change = 0;
  rig.intercept = [&](const Request& request) -> std::optional<Outcome> {
    if (random() % 20 == 0) return ProfileRig::silence();
    // A change and its undoing between two reads of the scale cannot be seen by anyone.
    if (since_change == 3 && random() % 3 == 0) {
      decimals ^= 3;
      since_change = 0;
    }
    since_change |= request.start == 0 ? 1 : 2;
    const uint16_t seven = decimals == 1 ? 70 : 700;
    return Words{seven, decimals};
  };
  int good = 0;
  for (int poll = 0; poll < 3000; ++poll) {
    if (rig.poll() == "fault") continue;
    for (const Sample& sample : rig.scan.samples) {
      if (sample.quality == Quality::bad) continue;
      ASSERT_EQ(sample.value, Value(7.0));
      ++good;
    }
  }
  EXPECT_GT(good, 3000);
}

TEST(ProfilePoll, AlarmsFollowTheirBitsAndTheRange) {
  ProfileRig rig(
      "points: [{name: a, holding: 0, range: {min: 1, max: 9}}]\n"
      "alarms: [{name: broken, holding: 5, bit: 3, invalidates: a}]");
  rig.holding = {{0, 10}, {5, 0}};
  EXPECT_EQ(rig.poll(), "[over_range]");
  EXPECT_THAT(rig.scan.alarms, ElementsAre(false, true, false));
  rig.holding = {{0, 5}, {5, 8}};
  EXPECT_EQ(rig.poll(), "[sensor_fault]");
  EXPECT_THAT(rig.scan.alarms, ElementsAre(true, std::nullopt, std::nullopt));
  silence_block(rig, 5);
  EXPECT_EQ(rig.poll(), "5[status_unknown]");
  EXPECT_THAT(rig.scan.alarms, ElementsAre(std::nullopt, false, false));
}

}  // namespace
}  // namespace penstock
