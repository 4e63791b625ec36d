// Numbers that take several registers, whole blocks, and instruments that have to be started.
#include "drivers/profile_rig.h"

namespace penstock {
namespace {

using testing::ElementsAre;

std::string value_of(const std::string& keys, const Words& words) {
  ProfileRig rig("points: [{name: p, " + keys + "}]");
  ProfileRig::put(rig.holding, 0, words);
  return rig.poll();
}

std::vector<std::string> texts_of(const std::vector<Request>& requests) {
  std::vector<std::string> texts;
  texts.reserve(requests.size());
  for (const Request& each : requests)
    texts.push_back(fmt::format("{}:{}+{}", static_cast<int>(each.function), each.start, each.count));
  return texts;
}

TEST(ProfileKinds, EachGivesItsNumber) {
  const std::vector<std::tuple<std::string, Words, std::string>> cases{
      {"holding: 0, type: uint48", {1, 0, 2}, "4294967298"},
      {"holding: 0, type: int48, byte_order: CDAB", {0xFFFE, 0xFFFF, 0xFFFF}, "-2"},
      {"holding: 0, type: signmag16, scale: 0.1", {0x8065}, "-10.1"},
      {"holding: 0, type: signmag32", {0x8000, 0}, "0"},
      {"holding: [2, 0], type: uint32", {5, 9, 1}, "65541"},
      {"holding: [2, 0], type: float32, byte_order: CDAB", {0x4104, 9, 0}, "8.25"},
      {"holding: 0, exponent: {holding: 1}", {702, 0xFFFE}, "7.02"},
      {"holding: 0, exponent: {holding: 1, bits: 8-15}", {7, 0x03FF}, "7000"},
      {"holding: 0, exponent: {holding: 1}", {7, 13}, "[unexpected_scale]"},
      {"holding: 0, type: int16, fraction: {holding: 1, scale: 0.001}", {0xFFFD, 250}, "-3.25"},
      {"holding: 0, type: signmag16, fraction: {holding: 1, scale: 0.001}", {0x8000, 250}, "-0.25"},
      {"holding: 0, type: uint48, exponent: {holding: 3}, unit: L, publish_as: m3",
       {0xFFFF, 0xFFFF, 0xFFFF, 0xFFFD},
       "281474976.710655"},
      {"holding: 0, type: uint48, scale: 0.001, unit: L, publish_as: m3", {0xFFFF, 0xFFFF, 0xFFFF}, "281474976.710655"},
      {"holding: 0, unit: mw", {5}, "5"},
      {"holding: 0, type: int32, fraction: {holding: 2, type: float32}, exponent: {holding: 4}, scale: 0.001",
       {0, 12, 0x3DCC, 0xCCCD, 2},
       "1.21"},
      {"holding: 0, fraction: {holding: 1, type: float32}", {1, 0x7FC0, 0}, "[not_a_number]"},
      {"holding: 0, scale: 0.1, negative_when: {holding: 1, bit: 0}", {55, 1}, "-5.5"},
      {"holding: 0, type: uint32, byte_order: CDAB, bit: 20", {0, 0x10}, "true"},
      {"holding: 0, type: uint32, bits: 12-19", {0x000A, 0xB000}, "171"},
      {"holding: 0, labels: {0: ok, other: fault}", {9}, "fault"},
      {"holding: 0, type: major_minor", {0x050C}, "5.12"},
      {"holding: 0, type: string, registers: 2, skip_bytes: 1", {0x2959, 0x4C00}, "YL"},
      {"holding: 0, only_when: [{holding: 1, is_not: [0, 5]}, {holding: 2, bit: 1}]", {8, 4, 2}, "8"},
      {"holding: 0, only_when: [{holding: 1, is_not: [0, 5]}, {holding: 2, bit: 1}]", {8, 5, 2}, "[not_applicable]"},
      {"holding: 0, only_when: {holding: 1, type: uint32, byte_order: CDAB, is: 0x10002}", {8, 2, 1}, "8"},
      {"holding: 0, only_when: {holding: 1, bits: 8-15, above: 2, below: 4}", {8, 0x03FF}, "8"},
      {"holding: 0, only_when: {holding: 1, bits: 8-15, above: 2, below: 4}", {8, 0x0400}, "[not_applicable]"},
      {"holding: 0, scale: 0.1, unit: V", {2302}, "230200"},
      {"holding: 0, scale: 0.1, unit: V, publish_as: V", {2302}, "230.2"},
      {"holding: 0, unit: m, publish_as: m, unit_code: {holding: 1, type: uint32, codes: {0x10000: cm, 2: kPa}}",
       {150, 1, 0},
       "1.5"},
      {"holding: 0, unit: m, publish_as: m, unit_code: {holding: 1, type: uint32, codes: {0x10000: cm, 2: kPa}}",
       {150, 0, 2},
       "[unexpected_unit]"},
      {"holding: 0, unit: m, unit_code: {holding: 1, codes: {0: m, 1: cm}}", {150, 1}, "[unexpected_unit]"}};
  for (const auto& [keys, words, expected] : cases) EXPECT_EQ(value_of(keys, words), expected) << keys;
}

TEST(ProfileKinds, ACounterWhoseWordsLieApartIsNeverTorn) {
  ProfileRig rig("points: [{name: p, holding: [10, 0], type: uint32}]");
  uint32_t counter = 0xFF00;
  rig.intercept = [&](const Request& request) {
    counter += 0x101;
    return Outcome(Words{static_cast<uint16_t>(request.start == 10 ? counter >> 16 : counter)});
  };
  for (int poll = 0; poll < 1000; ++poll) {
    const uint32_t before = counter;
    const uint64_t read = std::stoul(rig.poll());
    ASSERT_TRUE(read > before && read <= counter) << read;
  }
}

TEST(ProfileKinds, ABlockIsReadWholeAndAlone) {
  ProfileRig rig(R"(
reads: {max_hole: 20, blocks: [{holding: 4, to: 7}, {holding: 8, to: 11, written_whole: true}]}
points: [{name: a, holding: 3}, {name: b, holding: 5}, {name: c, holding: 12}]
settings: [{name: part, holding: 6, write: operate}, {name: gain, holding: 10, write: operate}])");
  ProfileRig::put(rig.holding, 3, {3, 4, 5, 6, 7, 8, 9, 10, 11, 12});
  EXPECT_EQ(rig.poll(), "3 5 12");
  EXPECT_THAT(texts_of(rig.requests), ElementsAre("3:3+1", "3:4+4", "3:12+1"));
  EXPECT_EQ(rig.write("part", int64_t{1}), "6:6=0001");
  EXPECT_EQ(rig.write("gain", int64_t{1}), "16:8=0008 0009 0001 000B");
  const WritePlan plan = rig.plan("part", {int64_t{1}}).value();
  EXPECT_EQ(plan.read_back, Request::read(Function::read_holding, 4, 4));
  EXPECT_TRUE(plan.is_met_by(Words{0, 0, 1, 0}) && !plan.is_met_by(Words{1, 1, 0, 1}));
}

TEST(ProfileKinds, TwoSetpointsDoNotCross) {
  ProfileRig rig(R"(
points: [{name: a, holding: 0}]
settings: [{name: high, holding: 1, write: operate, stays_above: low}, {name: low, holding: 2, write: operate}])");
  rig.holding = {{1, 76}, {2, 70}};
  EXPECT_EQ(rig.write("high", int64_t{70}), "out_of_range");
  EXPECT_EQ(rig.write("low", int64_t{77}), "out_of_range");
  EXPECT_EQ(rig.write("low", int64_t{75}), "6:2=004B");
}

TEST(ProfileKinds, AnAlarmMayDependOnAnotherRegisterAndOnlyDoubt) {
  ProfileRig rig(R"(
points: [{name: a, holding: 0}, {name: b, holding: 1}]
alarms: [{name: no_flow, holding: 2, bit: 3, is: 0, only_when: {holding: 9, bit: 15}, invalidates: a, doubts: b}])");
  rig.holding = {{0, 5}, {1, 6}, {2, 0}, {9, 0}};
  EXPECT_EQ(rig.poll(), "5 6");
  rig.holding[9] = 0x8000;
  EXPECT_EQ(rig.poll(), "[sensor_fault] 6[instrument_warning]");
  rig.holding.erase(9);
  EXPECT_EQ(rig.poll(), "5[status_unknown] 6[status_unknown]");
  EXPECT_EQ(rig.scan.alarms.at(0), std::nullopt);
}

TEST(ProfileStart, NoValueCountsUntilItsWaitIsOverAndAFailedPollBeginsItAnew) {
  ProfileRig rig("points: [{name: p, holding: 0}]\nstart: {steps: [{write: {holding: 1, value: 7}}], wait: 30s}");
  rig.holding = {{0, 5}};
  EXPECT_EQ(rig.poll(), "[not_started]");
  rig.holding[1] = 0;
  for (int round = 0; round < 2; ++round) {
    EXPECT_EQ(rig.poll(), "[starting]");
    EXPECT_EQ(std::exchange(rig.holding[1], 0), 7);
    rig.elapsed += 24s;
    EXPECT_EQ(rig.poll(), "[starting]");
    rig.elapsed += 6s;
    EXPECT_EQ(rig.poll(), "5");
    EXPECT_EQ(rig.holding[1], 0);
    rig.intercept = [](const Request&) { return ProfileRig::silence(); };
    EXPECT_EQ(rig.poll(), "fault");
    rig.intercept = nullptr;
  }
}

TEST(ProfileStart, OneThatIsSilentUntilItMeasuresIsFound) {
  ProfileRig rig("points: [{name: p, holding: 0}]\nstart: {steps: [{read: {holding: 1}}]}");
  rig.holding = {{0, 5}, {1, 0}};
  bool measures = false;
  rig.intercept = [&](const Request& request) {
    measures = measures || request.is_odd;
    return measures ? std::nullopt : std::optional(ProfileRig::silence());
  };
  EXPECT_EQ(rig.poll(), "fault");
  EXPECT_EQ(rig.poll(), "5");
}

TEST(ProfileStart, AnOptionalStepIsMissedOnlyByOneThatTookItBefore) {
  ProfileRig rig(
      "points: [{name: p, holding: 0}]\nstart: {each_poll: true, optional: true, steps: [{read: {holding: 1}}]}");
  rig.holding = {{0, 5}, {1, 0}};
  EXPECT_EQ(rig.poll(), "5");
  rig.intercept = [&](const Request& request) -> std::optional<Outcome> {
    if (!request.is_odd) return std::nullopt;
    rig.channel.note_silence();
    return ProfileRig::silence();
  };
  EXPECT_EQ(rig.poll(), "[starting]");
  EXPECT_EQ(rig.poll(), "5");
}

TEST(ProfileStart, BeforeEachPollItWaitsAsLongAsTheInstrumentSays) {
  ProfileRig rig(
      "points: [{name: p, holding: 0}]\nstart: {each_poll: true, steps: [{write: {holding: 1, value: 7}}], wait: "
      "100ms, wait_from: {holding: 2}}");
  rig.holding = {{0, 0}, {1, 0}, {2, 700}};
  Instant ordered = kNever;
  rig.intercept = [&](const Request& request) {
    if (request.is_write()) ordered = rig.now();
    rig.holding[0] = ordered != kNever && rig.now() - ordered >= 700ms ? 5 : 0;
    return std::nullopt;
  };
  EXPECT_EQ(rig.poll(), "5");
  EXPECT_EQ(rig.poll(), "5");
  EXPECT_THAT(texts_of(rig.requests), ElementsAre("6:1+1", "3:0+1"));
  rig.holding.erase(1);
  EXPECT_EQ(rig.poll(), "[not_started]");
}

}  // namespace
}  // namespace penstock
