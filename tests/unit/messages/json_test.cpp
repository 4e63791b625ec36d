#include <gmock/gmock.h>

#include <fstream>

#include "messages/command_parser.h"
#include "messages/json_writer.h"
#include "messages/payloads.h"
#include "model/text.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

using testing::HasSubstr;

TEST(Payloads, AReadingIsAsTheDocsShowIt) {
  auto catalog = std::make_shared<Catalog>();
  catalog->points = {{"ph", "pH"}, {"temperature", "degC"}};
  const Reading reading{
      *parse_time("2026-12-20T10:15:00.123Z"), catalog, {Sample::good(7.02), Sample::bad("sensor_fault")}};
  EXPECT_EQ(payload::reading("basin_ph", {3, 17}, reading),
            R"({"ts":"2026-12-20T10:15:00.123Z","device":"basin_ph","run":3,"seq":17,"values":{)"
            R"("ph":{"value":7.02,"unit":"pH","quality":"good"},)"
            R"("temperature":{"value":null,"unit":"degC","quality":"bad","reason":"sensor_fault"}}})");
}

TEST(JsonWriter, KeepsTextAsTextAndNumbersExact) {
  JsonWriter json;
  json.open_object().text("a\"", "\\\n\x7f\xff\xc2\xb5{").open_array("n");
  for (const Value& value : std::vector<Value>{100000.0, -0.0, 1e-7, 3.4e38, UINT64_MAX, INT64_MIN, std::nan("")})
    json.value({}, value);
  EXPECT_EQ(json.close_array().finish(),
            R"({"a\"":"\\\u000a\u007f\ufffd)"
            "\xc2\xb5"
            R"({","n":[100000,0,1e-07,3.4e+38,18446744073709551615,-9223372036854775808,null]})");
}

TEST(CommandParser, ReadsEachField) {
  const Command set =
      parse_command(R"({"id":"a1","action":"set","name":"evt1_value","value":7.5,"expires":"2026-12-20T10:15:30Z"})")
          .value();
  EXPECT_EQ(set.wanted.value, Value(7.5));
  EXPECT_EQ(set.expires, parse_time("2026-12-20T10:15:30Z"));
  const Command run =
      parse_command(R"({"id":"b","action":"run","name":"x","args":{"standards":[1,2.5],"key":"up"},"expires":null})")
          .value();
  EXPECT_THAT(run.arguments.at("standards"), testing::ElementsAre(Value(int64_t{1}), Value(2.5)));
  EXPECT_EQ(parse_command(R"({"id":"c","action":"shelve","name":"x","duration":"2h"})").value().shelve_for, 2h);
}

TEST(CommandParser, NamesTheCauseAndKeepsTheIdWhereItCan) {
  const std::string set = R"({"id":"a","action":"set","name":"x",)";
  const std::vector<std::tuple<std::string, bool, std::string>> cases{
      {"", false, "empty"},
      {R"("x")", false, "object"},
      {"[]", false, "object"},
      {R"({"action":"get"})", false, "id is required"},
      {R"({"id":["a"],"action":"get"})", false, "id is required"},
      {R"({"id":"a","action":"fly"})", true, "action must be"},
      {set + R"("value":1e999})", true, "too large"},
      {set + R"("value":1,"value":2})", true, "twice"},
      {set + R"("value":1,"raw":1})", true, "either"},
      {set + R"("raw":1.5})", true, "whole"},
      {set + R"("value":[1]})", true, "must be a number"},
      {set + R"("value":1,"expire":"x"})", true, "did you mean \"expires\""},
      {set + R"("value":1,"expires":"soon"})", true, "RFC 3339"},
      {set + "\"value\":\"\xff\"}", true, "UTF-8"},
      {set + R"("value":1})" + std::string(1, '\0') + "x", true, "NUL"},
      {set + R"("value":)" + std::string(16, '[') + std::string(16, ']') + "}", true, "16 levels"},
      {set + R"("value":")" + std::string(kLongestCommand, 'x') + "\"}", true, "16 KiB"},
      {R"({"id":"a","action":"shelve","name":"x","duration":60})", true, "unit"}};
  for (const auto& [text, has_id, cause] : cases) {
    const auto parsed = parse_command(text);
    ASSERT_FALSE(parsed) << quote(text);
    EXPECT_EQ(parsed.error().id.has_value(), has_id) << quote(text);
    EXPECT_THAT(parsed.error().error.message, HasSubstr(cause));
  }
}

TEST(DeviceState, TheKeptSampleOpensWhole) {
  std::string text;
  std::getline(std::ifstream(PENSTOCK_SOURCE_DIR "/tests/unit/store/sample_device_state.json"), text);
  const DeviceMemory memory = device_memory_from_json(text).value();
  EXPECT_EQ(memory.corrections.at("ph").knots.at(1).measured, 6.91);
  EXPECT_EQ(memory.moved_limits.at("ph_high").limit, 8.6);
  EXPECT_EQ(memory.relocation.value().current, (BusPosition{2, 19200}));
  EXPECT_EQ(to_json(memory), text);
  EXPECT_FALSE(device_memory_from_json("{}"));
}

}  // namespace
}  // namespace penstock
