#include "sparkplug/node_rig.h"
#include "sparkplug/write_rules.h"

namespace penstock::sparkplug {
namespace {

std::string written_by(const FillMetric& fill) {
  const auto value = read_command(command_payload("m", fill)).value().writes.at(0).value;
  return value ? to_text(*value) : value.error();
}

std::string whole(DataType type, uint32_t field, uint64_t bits) {
  return written_by([=](protozero::pbf_writer& metric) {
    if (type != DataType::unknown) metric.add_uint32(4, static_cast<uint32_t>(type));
    metric.add_uint64(field, bits);
  });
}

constexpr std::string_view kMisfit = "its value does not fit its datatype";

TEST(CommandReader, ANegativeNumberMayHaveItsSignExtendedToAnyWidth) {
  for (const uint64_t bits : {uint64_t{0xFD}, uint64_t{0xFFFF'FFFD}, UINT64_MAX - 2})
    EXPECT_EQ(whole(DataType::int8, 10, bits), "-3");
  EXPECT_EQ(whole(DataType::int16, 10, 0xFFFD), "-3");
  EXPECT_EQ(whole(DataType::int64, 11, UINT64_MAX - 2), "-3");
  EXPECT_EQ(whole(DataType::uint64, 11, UINT64_MAX), "18446744073709551615");
}

TEST(CommandReader, ANumberIsNeverCutOrGuessed) {
  EXPECT_EQ(whole(DataType::int8, 10, 300), kMisfit);
  EXPECT_EQ(whole(DataType::uint16, 10, 0x10000), kMisfit);
  EXPECT_EQ(whole(DataType::int32, 11, uint64_t{1} << 32), kMisfit);
  EXPECT_EQ(whole(DataType::int64, 10, 0xFFFF'FFFD), kMisfit);
  EXPECT_EQ(whole(DataType::float64, 11, 7), kMisfit);
  EXPECT_EQ(whole(DataType::date_time, 11, 7), kMisfit);
  EXPECT_EQ(whole(DataType::int32, 14, 1), kMisfit);
  EXPECT_EQ(whole(DataType::unknown, 10, 0xFFFF'FFFD), kMisfit);
}

// tck-id-payloads-metric-datatype-not-req, for what a host sends
TEST(CommandReader, TheDatatypeMayBeLeftOut) {
  EXPECT_EQ(whole(DataType::unknown, 10, 7), "7");
  EXPECT_EQ(whole(DataType::unknown, 14, 1), "true");
  EXPECT_EQ(written_by([](auto& metric) { metric.add_float(12, 7.02F); }), "7.02");
}

TEST(CommandReader, OnlyOnePlainValueIsWritten) {
  EXPECT_EQ(written_by([](auto& metric) { metric.add_uint32(4, 10); }), "it has no value");
  EXPECT_EQ(written_by([](auto& metric) { metric.add_double(13, NAN); }), "its value is not a finite number");
  EXPECT_EQ(written_by([](auto& metric) { metric.add_float(12, INFINITY); }), "its value is not a finite number");
  EXPECT_EQ(written_by([](auto& metric) { metric.add_string(15, "\xFF"); }), "its text is not valid UTF-8");
  EXPECT_THAT(written_by([](auto& metric) { metric.add_string(16, "7"); }), testing::StartsWith("only a number"));
  EXPECT_EQ(written_by([](auto& metric) {
              metric.add_double(13, 1);
              metric.add_double(13, 2);
            }),
            "it has more than one value");
}

TEST(CommandReader, AFaultAnywhereRefusesTheWholePayload) {
  const auto named = [](const std::string& name) {
    return command_payload(name, [](auto& metric) { metric.add_double(13, 1); });
  };
  const std::string good = named("m");
  for (size_t size = 0; size < good.size(); ++size) EXPECT_FALSE(read_command(good.substr(0, size))) << size;
  std::string many;
  for (int count = 0; count < 32; ++count) many += named(std::to_string(count));
  EXPECT_EQ(read_command(many).value().writes.size(), 32U);
  for (const std::string& bad : {many + good, good + good, good + named(""), good + named("\xC0"), good + "\x12\x7F",
                                 good + command_payload("n", [](auto& metric) { metric.add_uint32(13, 1); })}) {
    EXPECT_FALSE(read_command(bad));
  }
}

TEST(WriteRules, ATimeStampMayBeOffByTheExpiryEitherWay) {
  const WallTime now = WallTime() + 100s;
  for (const uint64_t good : {90'000U, 110'000U}) EXPECT_TRUE(check_age(good, 10s, now));
  for (const uint64_t bad : {uint64_t{89'999}, uint64_t{110'001}, UINT64_MAX}) EXPECT_FALSE(check_age(bad, 10s, now));
}

}  // namespace
}  // namespace penstock::sparkplug
