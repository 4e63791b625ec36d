#include <fmt/format.h>
#include <gmock/gmock.h>

#include "model/endpoint.h"
#include "model/text.h"
#include "model/value.h"

namespace penstock {
namespace {

using testing::HasSubstr;

TEST(Decimals, EveryHundredthPrintsAsItIsMeant) {
  for (int raw = -1400; raw <= 1400; ++raw) {
    const double value = shift_decimal(raw, -2);
    ASSERT_EQ(value, std::stod(fmt::format("{}e-2", raw)));
    ASSERT_EQ(round_decimal(value, 2), value);
  }
}

TEST(Decimals, HalvesRoundAwayFromZero) {
  EXPECT_EQ(round_decimal(4.345, 2), 4.35);
  EXPECT_EQ(round_decimal(1.005, 2), 1.01);
  EXPECT_EQ(round_decimal(-0.25, 1), -0.3);
  EXPECT_EQ(to_text(round_decimal(-0.001, 1)), "0");
}

TEST(Time, RoundTripsWithMilliseconds) {
  for (const char* text : {"2026-12-20T10:15:00.123Z", "2028-02-29T23:59:59.009Z", "1970-01-01T00:00:00.000Z"}) {
    EXPECT_EQ(format_time(parse_time(text).value()), text);
  }
  EXPECT_EQ(parse_time("2026-12-20T11:45:00+01:30"), parse_time("2026-12-20t10:15:00z"));
  EXPECT_GT(parse_time("9999-12-31T23:59:59Z"), parse_time("2199-01-01T00:00:00Z"));
}

TEST(Time, RefusesWhatIsNotAnInstant) {
  for (const char* text : {"", "2026-12-20", "2026-12-20T10:15:00", "2026-02-30T10:15:00Z", "2026-12-20T24:00:00Z",
                           "2026-12-20T10:15:00.Z"}) {
    EXPECT_FALSE(parse_time(text)) << text;
  }
}

TEST(Durations, NeedAUnit) {
  EXPECT_EQ(parse_duration("1.5 S"), 1500ms);
  EXPECT_EQ(parse_duration("30d"), 720h);
  EXPECT_THAT(parse_duration("500").error(), HasSubstr("no unit"));
  EXPECT_THAT(parse_duration("1,5s").error(), HasSubstr("comma"));
  for (const char* text : {"-1s", "nans", "infs", "1e3s", "99999d", "1s 2", "1 s sec"})
    EXPECT_FALSE(parse_duration(text)) << text;
  EXPECT_EQ(format_duration(90s), "90s");
}

TEST(Text, StaysTextOnATerminal) {
  EXPECT_EQ(printable("a\x1b[2J\n\xff\xc2\x9b\xc2\xb5"), "a\\x1B[2J\\x0A\\xFF\\xC2\\x9B\xc2\xb5");
  EXPECT_FALSE(is_utf8("\xed\xa0\x80"));
  EXPECT_FALSE(is_utf8("\xc0\xaf"));
  EXPECT_THAT(did_you_mean("adress", {"name", "address"}), HasSubstr("address"));
  EXPECT_EQ(did_you_mean("colour", {"name", "address"}), "");
}

TEST(Serial, SilenceIsThreeAndAHalfCharactersOrTheFixedFloor) {
  EXPECT_NEAR(to_seconds(SerialSettings{9600, 8, Parity::even, 1}.t35()), 3.5 * 11 / 9600, 1e-8);
  EXPECT_EQ(SerialSettings{115200}.t35(), 1750us);
}

}  // namespace
}  // namespace penstock
