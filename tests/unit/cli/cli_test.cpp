#include <fmt/format.h>
#include <gmock/gmock.h>

#include <bit>

#include "cli/send/command_words.h"
#include "cli/watch/alarm_lines.h"
#include "cli/watch/dashboard.h"
#include "messages/command_parser.h"
#include "scan/recognise.h"
#include "scan/search_plan.h"

namespace penstock::cli {
namespace {

using testing::HasSubstr;

/// The command's JSON, which the gateway must take; or why there is none.
std::string typed(const std::vector<std::string>& words, bool raw = false) {
  const Catalog catalog{
      .settings = {{.name = "level"},
                   {.name = "baud", .kind = ValueKind::text},
                   {.name = "pump", .kind = ValueKind::boolean}},
      .procedures = {{.name = "cal", .arguments = {{.name = "one"}, {.name = "many", .most_values = 5}}}}};
  Understood command = command_from(words, raw, catalog);
  if (!command) return command.error();
  command->id = "a";
  std::string json = command_json(*command);
  EXPECT_TRUE(parse_command(json).has_value()) << json;
  return json;
}

TEST(CommandWords, TypeAValueByItsSetting) {
  EXPECT_EQ(typed({"set", "level", "-0.5"}), R"({"id":"a","action":"set","name":"level","value":-0.5})");
  EXPECT_THAT(typed({"set", "level", "010"}), HasSubstr(R"("value":10})"));
  EXPECT_THAT(typed({"set", "baud", "9600"}), HasSubstr(R"("value":"9600")"));
  EXPECT_THAT(typed({"set", "pump", "ON"}), HasSubstr(R"("value":true)"));
  EXPECT_THAT(typed({"set", "level", "0x02EE"}, true), HasSubstr(R"("raw":750)"));
  EXPECT_THAT(typed({"run", "cal", "one=2", "many=1,4.5"}), HasSubstr(R"("args":{"many":[1,4.5],"one":2})"));
  EXPECT_THAT(typed({"continue", "value=7"}), HasSubstr(R"("args":{"value":7})"));
  EXPECT_THAT(typed({"shelve", "high", "90min"}), HasSubstr(R"("duration":"90min")"));
}

TEST(CommandWords, RefuseWhatCouldBeMisread) {
  EXPECT_THAT(typed({"set", "level", "8,5"}), HasSubstr("ambiguous"));
  EXPECT_THAT(typed({"run", "cal", "one=8,5"}), HasSubstr("ambiguous"));
  for (const char* number : {"nan", "inf", "1e999", "7.5pH", "", "+-1", "0x10"})
    EXPECT_THAT(typed({"set", "level", number}), HasSubstr("is not a number"));
  EXPECT_THAT(typed({"run", "cal", "many=1,"}), HasSubstr("is not a number"));
  EXPECT_THAT(typed({"run", "cal", "one=1", "one=2"}), HasSubstr("twice"));
  EXPECT_THAT(typed({"set", "level", "7.5"}, true), HasSubstr("whole number"));
  EXPECT_THAT(typed({"get"}, true), HasSubstr("--raw"));
  EXPECT_FALSE(answer_from("7", false).has_value());
}

TEST(SearchPlan, BeginsWithEveryJencoAddressAndNeverBroadcasts) {
  const auto passes = plan_search({.bauds = {19200}, .addresses = *parse_addresses("0-247")}, Medium::adapter, {});
  EXPECT_EQ(passes.front().protocol, Protocol::jenco);
  EXPECT_EQ(passes.front().serial, SerialSettings());
  EXPECT_EQ(plan_search({.addresses = {5}}, Medium::adapter, {}).front().addresses.size(), 128U);
  for (const Pass& pass : passes) {
    if (pass.protocol == Protocol::jenco) continue;
    EXPECT_EQ(std::ranges::count(pass.addresses, pass.protocol == Protocol::shinko ? 95 : 0), 0);
    EXPECT_FALSE(first_request(pass.protocol).changes_instrument());
  }
}

TEST(SearchPlan, OnAnAdapterFactorySettingsComeFirstAndAFindEndsTheOthers) {
  const auto passes = plan_search({}, Medium::adapter, {});
  std::vector<std::string> factory;
  size_t addresses_left = 0;
  for (size_t index = 1; index < passes.size(); ++index) {
    const Pass& pass = passes[index];
    EXPECT_EQ(pass.factory, index <= 4);
    if (pass.factory) factory.push_back(std::string(to_string(pass.protocol)) + " " + to_string(pass.serial));
    if (!pass.factory && is_still_wanted(pass, passes[1], {})) addresses_left += pass.addresses.size();
    EXPECT_FALSE(is_still_wanted(pass, passes.front(), {.all = true}));
  }
  EXPECT_THAT(factory, testing::ElementsAre("modbus-rtu 9600 8E1", "modbus-rtu 9600 8N1", "shinko 9600 7E1",
                                            "modbus-ascii 9600 7E1"));
  EXPECT_EQ(addresses_left, 246U);
}

std::string guessed_model(float value, float signal) {
  Words registers;
  for (const float number : {25.0F, value, 109.0F, signal}) {
    const auto bits = std::bit_cast<uint32_t>(number);
    registers.insert(registers.end(), {static_cast<uint16_t>(bits), static_cast<uint16_t>(bits >> 16)});
  }
  return as_twinno(registers).value_or(Find()).model;
}

TEST(Recognise, GuessesATwinnoOnlyFromPlausibleFloats) {
  EXPECT_EQ(guessed_model(7.2F, -12), "twinno-t6000-ph");
  EXPECT_EQ(guessed_model(4.01F, 177), "twinno-t6000-ph");
  EXPECT_EQ(guessed_model(-250, -250), "twinno-t6000-orp");
  EXPECT_EQ(guessed_model(1.5F, 30), "twinno-t6555");
  EXPECT_FALSE(as_twinno(Words(8, 0)).has_value());
  EXPECT_FALSE(as_twinno({0x03E6, 0x020E, 0x03E6, 0x020E, 0x07CB, 0x0200, 0, 0}).has_value());
}

TEST(Dashboard, ATrendShowsGapsAndDoesNotMagnifyAFlicker) {
  EXPECT_EQ(trend_line({{1, 5, std::nullopt, 8}}, 10, true), "▁▅ █");
  EXPECT_EQ(trend_line({{7.01, 7.02, 7.01}, 2}, 2, true), "▅▄");
  EXPECT_EQ(trend_line({{0, 100}}, 2, false), "_^");
  EXPECT_EQ(trend_line({{-1e308, 1e308}}, 2, false).size(), 2U);
}

void raise_alarm(PlantView& view, std::string_view device, std::string_view name, std::string_view message) {
  std::vector<std::string> news;
  view.take({.message = {fmt::format("penstock/g/{}/alarm/{}", device, name),
                         fmt::format(R"({{"seq":1,"active":true,"severity":"high","message":"{}"}})", message)}},
            news);
}

TEST(PlantView, AfterTheBrokerWasAwayAnAlarmShowsOnlyIfItComesAgain) {
  PlantView view(BusMap{.gateway_id = "g"});
  for (const char* name : {"removed", "kept"}) raise_alarm(view, "ph", name, "High");
  std::vector<std::string> news;
  view.take({.kind = BrokerClient::Event::Kind::away}, news);
  EXPECT_THAT(view.alarms_by_urgency(), testing::IsEmpty());
  raise_alarm(view, "ph", "kept", "High");
  EXPECT_THAT(view.alarms_by_urgency(), testing::ElementsAre(testing::Field(&PlantView::AlarmView::name, "kept")));
}

TEST(Dashboard, EveryAlarmAndItsMessageShowWhileThereIsRoom) {
  PlantView view(BusMap{.gateway_id = "g"});
  for (const char digit : std::string_view("123456789"))
    raise_alarm(view, "north_basin_ph", std::string("electrode_sensitivity_error_") + digit, "Change the electrode");
  const auto lines = dashboard(view, {.look = {.columns = 80}, .rows = 24});
  EXPECT_THAT(lines, testing::Contains(HasSubstr("Change the electrode")).Times(9));
  EXPECT_LE(lines.size(), 24U);
}

TEST(PlantView, AReadingThatComesTwiceIsNewsOnce) {
  PlantView view(BusMap{.gateway_id = "g"});
  std::vector<std::string> news;
  for (const auto& [run, seq] : {std::pair{1, 7}, {1, 7}, {1, 8}, {2, 8}}) {
    const std::string reading =
        fmt::format(R"({{"run":{},"seq":{},"values":{{"ph":{{"value":7.02,"quality":"good"}}}}}})", run, seq);
    view.take({.message = {"penstock/g/ph/reading", reading}}, news);
  }
  EXPECT_THAT(news, testing::AllOf(testing::SizeIs(3), testing::Each(HasSubstr("7.02"))));
}

void tell_of_port(PlantView& view, bool is_down, int minute, std::vector<std::string>& news) {
  const std::string alarm = fmt::format(
      R"({{"ts":"2026-12-20T10:{0}:00.000Z","run":1,"seq":{0},"active":{1},"acknowledged":true,"message":"Unplugged"}})",
      minute, is_down);
  view.take({.message = {"penstock/g/_gateway/alarm/port_down_a", alarm}}, news);
}

TEST(PlantView, APortIsAsItsNewestMessageSaysAndAnAlarmIsNewsOnce) {
  PlantView view(BusMap{.gateway_id = "g"});
  std::vector<std::string> news;
  const Incoming stats{"penstock/g/stats",
                       R"({"ts":"2026-12-20T10:20:00.000Z","ports":{"a":{"state":"down","problem":"Denied"}}})"};
  for (int times = 0; times < 2; ++times) {
    tell_of_port(view, true, 10, news);
    view.take({.message = stats}, news);
  }
  EXPECT_THAT(news, testing::ElementsAre(HasSubstr("Unplugged"), HasSubstr("Denied")));
  const JsonView port = view.stats["ports"].members().front();
  EXPECT_EQ(view.trouble_of(port), "down: Denied");
  tell_of_port(view, false, 30, news);
  EXPECT_EQ(view.trouble_of(port), "");
  tell_of_port(view, true, 40, news);
  EXPECT_EQ(view.trouble_of(port), "Unplugged");
}

TEST(Dashboard, ALongMessageGoesOnInTheRowsThatAreFree) {
  PlantView view(BusMap{.gateway_id = "g"});
  raise_alarm(view, "_gateway", "port_down_a", "Port a is out of use: cannot open it; is the adapter plugged in?");
  EXPECT_THAT(dashboard(view, {.look = {.columns = 42}, .rows = 24}),
              testing::IsSupersetOf({"  Port a is out of use: cannot open it; is", "  the adapter plugged in?"}));
}

TEST(Dashboard, AtNoWidthDoesAValueShowWithoutItsUnitAndQuality) {
  PlantView view(BusMap{.gateway_id = "g"});
  std::vector<std::string> news;
  view.take({.message = {"penstock/g/north_basin_chlorine_1/reading",
                         R"({"values":{"free_chlorine":{"value":1.25,"unit":"mg/L","quality":"good"}}})"}},
            news);
  for (size_t columns = 0; columns < 100; ++columns) {
    const auto lines = dashboard(view, {.look = {.columns = columns}, .rows = 24});
    const int shown = columns >= 36 ? 1 : 0;
    EXPECT_THAT(lines, testing::Contains(HasSubstr("1.25")).Times(shown)) << columns;
    EXPECT_THAT(lines, testing::Contains(HasSubstr("1.25  mg/L  stale")).Times(shown)) << columns;
  }
  EXPECT_THAT(dashboard(view, {.look = {.columns = 46}, .rows = 24}),
              testing::Contains(HasSubstr("north~ine_1  free_~orine")));
}

TEST(Dashboard, ANarrowWindowStillTellsThatAnAlarmIsNew) {
  PlantView view(BusMap{.gateway_id = "g"});
  raise_alarm(view, "north_basin", "ph_high", "High");
  EXPECT_THAT(alarm_lines(view, {.columns = 40}, 9), testing::ElementsAre("north_basin ph_high (new)", "  High"));
}

TEST(Dashboard, AMessageThatIsCutIsMarked) {
  PlantView view(BusMap{.gateway_id = "g"});
  raise_alarm(view, "ph", "a", "Change the electrode, and then calibrate");
  raise_alarm(view, "ph", "b", "It fits to the end");
  EXPECT_THAT(alarm_lines(view, {.columns = 30}, 2),
              testing::ElementsAre("ph a (new): Change the ...", "ph b (new): It fits to the end"));
  EXPECT_THAT(alarm_lines(view, {.columns = 30}, 4),
              testing::IsSupersetOf({"  Change the electrode, ...", "  It fits to the end"}));
  for (size_t columns = 0; columns < 60; ++columns)
    EXPECT_THAT(alarm_lines(view, {.columns = columns}, 2), testing::Each(testing::SizeIs(testing::Le(columns))));
}

TEST(Dashboard, TheBrokersProblemIsBrokenBetweenWordsWhereItCanBe) {
  PlantView view(BusMap{.gateway_id = "g"});
  view.broker_problem = "cannot reach mqtt://broker.example:1883";
  EXPECT_THAT(dashboard(view, {.look = {.columns = 21}, .rows = 24}),
              testing::IsSupersetOf({"cannot reach", "mqtt://broker.example", ":1883"}));
  EXPECT_THAT(wrap("水", 1), testing::IsEmpty());
}

TEST(Table, NeverCutsANumberAndCountsColumnsNotBytes) {
  const Table table{{"Name", ">Value"}, {{"µ水", "1413"}}};
  EXPECT_EQ(table.lines()[1], "µ水    1413");
  EXPECT_EQ(table.lines({.columns = 9})[1], "µ水");
}

TEST(JsonView, KeepsTheOrderOfMembersAndTurnsDownWhatHasNoBounds) {
  const JsonView view = JsonView::parse(R"({"b":{"x":1},"a":[true]})");
  EXPECT_EQ(view.members().front().name(), "b");
  EXPECT_TRUE(view["a"].members().front().is_true());
  EXPECT_TRUE(is_null(view["a"]["x"]["y"].value()));
  std::string wide = "{";
  for (int member = 0; member < 30'000; ++member) wide += R"("same":0,)";
  const std::string deep = R"({"a":)" + std::string(100'000, '[') + std::string(100'000, ']') + "}";
  for (const std::string& text : {wide + R"("z":0})", deep}) EXPECT_TRUE(JsonView::parse(text).members().empty());
}

TEST(JsonView, StaysJsonWhenMadePrintable) {
  const std::string json = "{\"a\":\n\"\xC2\x9B\x7F\xC2\xB5\"}";
  EXPECT_EQ(printable_json(json), "{\"a\": \"\\u009b\\u007f\xC2\xB5\"}");
  EXPECT_EQ(JsonView::parse(printable_json(json))["a"].text(), JsonView::parse(json)["a"].text());
  for (const char* bad : {"", "7", "[1]", "{\"a\":"}) EXPECT_TRUE(JsonView::parse(bad).members().empty());
}

}  // namespace
}  // namespace penstock::cli
