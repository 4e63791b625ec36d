#include "drivers/profile_rig.h"

namespace penstock {
namespace {

std::string decoded(std::string_view keys, const Words& words) {
  ProfileRig rig(fmt::format("points: [{{name: p, holding: 0, {}}}]", keys));
  ProfileRig::put(rig.holding, 0, words);
  return rig.poll();
}

ProfileRig writable(std::string_view keys) {
  return ProfileRig(fmt::format("points: [{{name: p, write: operate, {}}}]", keys));
}

TEST(ProfileValues, Decode) {
  struct Case {
    std::string_view keys;
    Words words;
    std::string_view value;
  };
  const std::string_view coded = "unit: mg/L, unit_code: {holding: 1, codes: {0: ug/L, 1: mV}}";
  const std::vector<Case> cases{
      {"type: uint16", {0xFFFF}, "65535"},
      {"type: int16", {0xFFFE}, "-2"},
      {"type: int16, byte_order: BADC", {0xFEFF}, "-2"},
      {"type: uint32", {0x0102, 0x0304}, "16909060"},
      {"type: uint32, byte_order: CDAB", {0x0304, 0x0102}, "16909060"},
      {"type: uint32, byte_order: BADC", {0x0201, 0x0403}, "16909060"},
      {"type: uint32, byte_order: dcba", {0x0403, 0x0201}, "16909060"},
      {"type: int32", {0x8000, 0}, "-2147483648"},
      {"type: uint64", {0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE}, "18446744073709551614"},
      {"type: int64, byte_order: CDAB", {1, 0, 0, 0x8000}, "-9223372036854775807"},
      {"type: float32", {0x40E0, 0xA3D7}, "7.02"},
      {"type: float32", {0x8000, 0}, "0"},
      {"type: float32", {0x7FC0, 0}, "[not_a_number]"},
      {"type: float32", {0xFF80, 0}, "[not_a_number]"},
      // 7.02 and 77 with their words swapped, and two whole numbers.
      {"type: float32, unit: pH", {0xA3D7, 0x40E0}, "[not_a_number]"},
      {"type: float32, unit: degF", {0, 0x429A}, "[not_a_number]"},
      {"type: float32, unit: degC", {0x020E, 0x004B}, "[not_a_number]"},
      {"type: float32, unit: degC", {0, 0}, "0"},
      {"type: float32, unit: mg/L", {0x020E, 0x004B}, "1.0432596e-37"},
      {"type: float32, unit: mS/cm", {0x3FB4, 0xDD2F}, "1413"},
      {"type: float32, scale: 0.1", {0x40E0, 0xA3D7}, "0.702"},
      {"type: float32, sentinels: {110.1: over_range}", {0x42DC, 0x3333}, "[over_range]"},
      {"type: float64, byte_order: DCBA", {0x9A99, 0x9999, 0x9999, 0xB93F}, "0.1"},
      {"type: float64, scale: 1e15", {0x7FEF, 0, 0, 0}, "[not_a_number]"},
      {"type: bcd32, decimals: 2", {0x0012, 0x3456}, "1234.56"},
      {"type: bcd16", {0x12A4}, "[not_a_number]"},
      {"type: bcd16, sentinels: {9999: over_range}", {0x9999}, "[over_range]"},
      {"type: bool", {0x0100}, "true"},
      {"bit: 2", {0xFFFB}, "false"},
      {"bits: 4-7", {0x12E4}, "14"},
      {"bits: 7-4, type: int16", {0x12E4}, "-2"},
      {"labels: {0: off, 1: on}", {1}, "on"},
      {"labels: {0: off, 1: on}", {2}, "[unknown_code]"},
      {"type: string, registers: 3", {0x4142, 0x4320, 0x0058}, "ABC"},
      {"type: string, registers: 3", {0x0000, 0x0041, 0x4243}, "ABC"},
      {"type: string, registers: 4", {0x0041, 0x0042, 0x0043, 0}, "ABC"},
      {"type: string, registers: 2", {0x4100, 0x5859}, "A"},
      {"type: string, registers: 1, byte_order: BADC", {0x1BFF}, "\\xFF\\x1B"},
      {"scale: 0.01", {702}, "7.02"},
      {"scale: 0.1, offset: -273.15", {2731}, "-0.05"},
      {"scale: 0.0625", {3}, "0.1875"},
      {"scale: 100", {3}, "300"},
      {"scale: 0.1, unit: °F", {771}, "25.06"},
      {"scale: 0.1, unit: degF, difference: true", {90}, "5"},
      {"scale: 0.1, unit: K", {2982}, "25.05"},
      {"unit: UG/L", {35}, "0.035"},
      {"scale: 0.001, unit: V", {1001}, "1001"},
      {"unit: NTU", {35}, "35"},
      {"unit: mS/cm, range: {min: 1, max: 2}", {2}, "2000"},
      {"unit: mS/cm, range: {min: 1, max: 2}", {3}, "[over_range]"},
      {"unit: mS/cm, range: {min: 1, max: 2}", {0}, "[under_range]"},
      {"type: int16, sentinels: {-1: sensor_fault}", {0xFFFF}, "[sensor_fault]"},
      {"decimals: {holding: 1}", {998, 3}, "0.998"},
      {"decimals: {holding: 1}", {998, 10}, "[unexpected_scale]"},
      {coded, {998, 0}, "0.998"},
      {coded, {998, 1}, "[unexpected_unit]"},
      {coded, {998, 2}, "[unexpected_unit]"},
      {"only_when: {holding: 1, is: [1, 2]}", {5, 2}, "5"},
      {"only_when: {holding: 1, is: [1, 2]}", {5, 0}, "[not_applicable]"},
  };
  for (const auto& [keys, words, value] : cases) EXPECT_EQ(decoded(keys, words), value) << keys;
}

TEST(ProfileValues, Encode) {
  struct Case {
    std::string_view keys;
    Value value;
    std::string_view write;
  };
  const std::string_view tenths = "holding: 1, type: int16, scale: 0.1";
  const std::vector<Case> cases{
      {"holding: 1, scale: 0.01", 4.35, "6:1=01B3"},
      {"holding: 1, scale: 0.01", 8.20, "6:1=0334"},
      {"holding: 1, scale: 0.01", 4.345, "6:1=01B3"},
      {"holding: 1, scale: 0.01", -0.01, "out_of_range"},
      {"holding: 1, scale: 0.01, range: {max: 14}", 14.001, "out_of_range"},
      {"holding: 1, range: {max: 14.6}", 14.6, "out_of_range"},
      {tenths, -0.5, "6:1=FFFB"},
      {tenths, -3276.8, "6:1=8000"},
      {tenths, 3276.8, "out_of_range"},
      {tenths, int64_t{4000}, "out_of_range"},
      {tenths, 1e300, "out_of_range"},
      {tenths, std::string("7,2"), "bad_request"},
      {tenths, true, "bad_request"},
      {"holding: 1, sentinels: {0x7FFF: over_range}", int64_t{0x7FFF}, "out_of_range"},
      {"holding: 1, write_function: 16", int64_t{2}, "16:1=0002"},
      {"holding: 1, type: float32, byte_order: CDAB", 7.02, "16:1=A3D7 40E0"},
      {"holding: 1, type: float32", 1e39, "out_of_range"},
      {"holding: 1, type: uint32, byte_order: DCBA", int64_t{0x01020304}, "16:1=0403 0201"},
      {"holding: 1, type: uint64", ~uint64_t{1}, "16:1=FFFF FFFF FFFF FFFE"},
      {"holding: 1, type: bcd16", int64_t{1234}, "6:1=1234"},
      {"holding: 1, type: bcd16", int64_t{12345}, "out_of_range"},
      {"holding: 1, scale: 0.1, unit: degF", int64_t{25}, "6:1=0302"},
      {"holding: 1, scale: 0.001, unit: mS/cm", int64_t{1413}, "6:1=0585"},
      {"holding: 1, scale: 0.5, offset: -10", int64_t{0}, "6:1=0014"},
      {"holding: 1, labels: {3: Auto}", std::string("AUTO"), "6:1=0003"},
      {"holding: 1, labels: {3: Auto}", int64_t{3}, "out_of_range"},
      {"holding: 1, type: string, registers: 2", std::string("ABC"), "16:1=4142 4300"},
      {"holding: 1, type: string, registers: 2", std::string("ABCDE"), "out_of_range"},
      {"coil: 1", true, "5:1=0001"},
      {"coil: 1, write_function: 15", false, "15:1=0000"},
      {"coil: 1", int64_t{2}, "bad_request"},
  };
  for (const auto& [keys, value, write] : cases) {
    ProfileRig rig = writable(keys);
    EXPECT_EQ(rig.write("p", value), write) << keys << " " << to_text(value);
    EXPECT_TRUE(rig.requests.empty());
  }
}

TEST(ProfileValues, EveryStepOfPhRoundTrips) {
  for (const auto* keys : {"scale: 0.01", "decimals: {holding: 5}", "type: float32"}) {
    ProfileRig rig = writable(fmt::format("holding: 0, unit: pH, range: {{min: 0, max: 14}}, {}", keys));
    rig.holding = {{0, 0}, {1, 0}, {5, 2}};
    for (int step = 0; step <= 1400; ++step) {
      const Value value = std::stod(fmt::format("{}.{:02}", step / 100, step % 100));
      const auto plan = rig.plan("p", {value});
      ASSERT_TRUE(plan && rig.serve(plan->write));
      ASSERT_TRUE(plan->write.count == 2 || plan->write.words[0] == step);
      ASSERT_EQ(plan->result.value, value);
      ASSERT_EQ(rig.serve(plan->read_back).value(), plan->write.words);
      ASSERT_EQ(rig.poll(), to_text(value));
    }
  }
}

TEST(ProfileValues, RawIsHeldAgainstTheRangeAndLimits) {
  ProfileRig rig = writable("holding: 0, scale: 0.01, range: {max: 14}");
  EXPECT_EQ(rig.plan("p", {.raw = 750}).value().limited_value, 7.5);
  EXPECT_EQ(rig.write("p", {}, 1401), "out_of_range");
  EXPECT_EQ(rig.write("p", {}, 0x10000 + 750), "out_of_range");
}

TEST(ProfileValues, WritingBitsKeepsTheOthers) {
  ProfileRig rig = writable("holding: 0, bits: 4-7");
  rig.holding[0] = 0xABCD;
  EXPECT_EQ(rig.write("p", int64_t{3}), "6:0=AB3D");
  EXPECT_EQ(rig.plan("p", {int64_t{3}}).value().masks, Words{0x00F0});
  EXPECT_EQ(rig.write("p", int64_t{16}), "out_of_range");
  rig.intercept = [](const Request&) { return ProfileRig::silence(); };
  EXPECT_EQ(rig.write("p", int64_t{3}), "offline");
}

TEST(ProfileValues, AWriteReadsItsScaleAfresh) {
  ProfileRig rig = writable("holding: 0, decimals: {holding: 9}");
  rig.holding = {{0, 0}, {9, 2}};
  EXPECT_EQ(rig.poll(), "0");
  rig.holding[9] = 1;
  EXPECT_EQ(rig.write("p", 7.5), "6:0=004B");
  rig.holding[9] = 99;
  EXPECT_EQ(rig.write("p", 7.5), "scale_unknown");
}

}  // namespace
}  // namespace penstock
