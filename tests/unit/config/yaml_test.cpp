#include <random>

#include "config/loading.h"
#include "model/text.h"

namespace penstock {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr std::string_view kBlockMap = R"(gateway:
  id: on  # text, not a switch
mqtt:
  url:	mqtt://localhost	# tabs between words are fine
ports:
  - name: p
    path: /dev/x
    serial: 9600 8n1
    devices:
      - name: d
        model: GL-FCL1210
        protocol: Modbus-ASCII
        address: 010
        interval: 2 S
)";

std::string as_utf16(std::string_view ascii, bool big_endian) {
  std::string wide;
  for (const char c : ascii) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

std::string with_line_ends(std::string_view text, std::string_view end) {
  std::string changed;
  for (const char c : text) changed += c == '\n' ? std::string(end) : std::string(1, c);
  return changed;
}

std::string repeated(std::string_view text, int times) {
  std::string all;
  while (times-- > 0) all += text;
  return all;
}

std::string alarm_message(const std::string& text) { return good_map(text).ports[0].devices[0].alarms[0].message; }

TEST(Yaml, ACommentOnALineShorterThanAnEarlierKeyGetsItsError) {
  EXPECT_THAT(map_errors("latchin%: t\n: 0 #"), HasSubstr("map.yaml:"));
}

TEST(Yaml, AColonThatBeginsALineTakesNoColumnFromTheLineBefore) {
  EXPECT_EQ(map_errors(std::string(kBlockMap) + "x-a:\n  ? key\n  : |\n    \"open\n"), "");
}

TEST(Yaml, ReadsFilesAsPeopleSaveThem) {
  const std::string plain(kBlockMap);
  for (const std::string& text :
       {plain, "\xEF\xBB\xBF" + plain, with_line_ends(plain, "\r\n"), with_line_ends(plain, "\r"),
        "\xFF\xFE" + as_utf16(with_line_ends(plain, "\r\n"), false), "\xFE\xFF" + as_utf16(plain, true),
        as_utf16(plain, false), as_utf16(plain, true), "# 25 \xB0 \x93it's\x94\n" + plain, "---\n" + plain + "...\n",
        "---\n" + plain + "---\n", plain + "\t\n\t# a comment\n"}) {
    const BusMap map = good_map(text);
    const DeviceConfig& device = map.ports.at(0).devices.at(0);
    EXPECT_EQ(map.gateway_id, "on");
    EXPECT_EQ(device.model->name, "gl-fcl1210");
    EXPECT_EQ(device.endpoint, (Endpoint{.protocol = Protocol::modbus_ascii, .address = 10}));
    EXPECT_EQ(device.interval, 2s);
  }
}

TEST(Yaml, AGuessedCodePageIsToldUnlessItIsInAComment) {
  const auto with_message = [](const std::string& text) {
    return device_map("address: 1, alarms: [{name: a, point: temperature, above: 30, message: " + text + "}]");
  };
  EXPECT_THAT(good_map("# \xC4 \xD6\n" + with_message("30 \xB0")).warnings, testing::IsEmpty());
  EXPECT_THAT(
      good_map(with_message("\xD1\xEE\xE2\xE5")).warnings,
      testing::ElementsAre(testing::AllOf(testing::StartsWith("map.yaml:3:"), testing::HasSubstr("Windows-1252"))));
  EXPECT_THAT(parse_profile("model: m\ndescription: \xD1\npoints: [{name: p, input: 0}]\n", "p.yaml").value()->warnings,
              testing::ElementsAre(testing::StartsWith("p.yaml:2:14:")));
}

TEST(Yaml, TextComesOutAsUtf8) {
  const std::string head = std::string(kBlockMap) +
                           "        alarms:\n          - name: a\n            point: temperature\n"
                           "            above: 30\n            message: ";
  EXPECT_EQ(alarm_message(head + "30 \xB0 \x80\n"), "30 ° €");
  EXPECT_EQ(alarm_message("\xFF\xFE" + as_utf16(head, false) + std::string("\x3D\xD8\xA7\xDC", 4)), "💧");
  EXPECT_EQ(alarm_message(head + "it's 5\" [deep], “so”\n"), "it's 5\" [deep], “so”");
  EXPECT_EQ(alarm_message(head + "'it''s #1'\n"), "it's #1");
  EXPECT_EQ(alarm_message(head + "\"as a [program\\\n              \\ #folds it\"\n"), "as a [program #folds it");
  EXPECT_EQ(alarm_message(head + ">-\n              \"open\n              [too\n"), "\"open [too");
}

TEST(Yaml, OwnKeysWinOverMergedOnesAndEarlierOverLater) {
  const BusMap map = good_map("x-a: &a {address: 1, retries: 5}\nx-b: &b {retries: 7, interval: 3s}\n" +
                              device_map("<<: [*a, *b], address: 9"));
  const DeviceConfig& device = map.ports[0].devices[0];
  EXPECT_EQ(device.endpoint.address, 9);
  EXPECT_EQ(device.endpoint.retries, 5);
  EXPECT_EQ(device.interval, 3s);
}

TEST(Yaml, AnyValueReadsTheEnvironment) {
  const ScopedVariable number("PENSTOCK_TEST_N", "7");
  const ScopedVariable tricky("PENSTOCK_TEST_S", "a: ${b} #, 'c");
  EXPECT_EQ(good_map(device_map("address: ${PENSTOCK_TEST_N}")).ports[0].devices[0].endpoint.address, 7);
  const BusMap map = good_map(
      "gateway:\n  id: g${PENSTOCK_TEST_N}\nmqtt: {url: mqtt://h, username: u$${x}, password: \"${PENSTOCK_TEST_S}\"}");
  EXPECT_EQ(map.gateway_id, "g7");
  EXPECT_EQ(map.broker.username, "u${x}");
  EXPECT_EQ(map.broker.password, "a: ${b} #, 'c");
}

TEST(Yaml, NamesTheCauseAndTheLine) {
  const std::string head(kMapHead);
  std::string bomb = "x-0: &a0 [1, 1]\n";
  for (int i = 1; i < 25; ++i) bomb += fmt::format("x-{0}: &a{0} [*a{1}, *a{1}]\n", i, i - 1);
  std::string stairs;
  for (int i = 0; i < 40; ++i) stairs += std::string(static_cast<size_t>(i), ' ') + "a:\n";
  const std::vector<Mistake> mistakes{
      {"", "map.yaml:1:1: the file is empty"},
      {"# nothing\n", "the file is empty"},
      {"- a\n", "the file holds a list"},
      {", a", "map.yaml:1:1: a stray comma"},
      {head + "gateway: {id: h}\n", "3:1: the key \"gateway\" is repeated, on line 1 and line 3"},
      {head + "prots: []\n", "3:1: unknown key \"prots\" in the file; did you mean \"ports\"?"},
      {head + "outbox:\n\tmax_size: 1MiB\n", "4:1: a tab in the indentation"},
      {head + "outbox:\n\xC2\xA0 max_size: 1MiB\n", "4:1: a no-break space"},
      {head + "outbox:\n  max_size: \"1MiB\nports: []\n", "4:13: this quote is not closed"},
      {head + "x-a: \"one\n  b: \"two\"\n", "3:6: this quote is not closed"},
      {head + "outbox: {max_size: '1MiB}\n", "3:20: this quote is not closed"},
      {head + "outbox:\n  max_size: “1MiB”\n", "4:13: a typographic quote"},
      {head + "outbox:\n  max_size: \x93"
              "1MiB\x94\n",
       "4:13: a typographic quote"},
      {head + "outbox: {max_size: 1MiB\n", "3:9: this bracket is never closed"},
      {head + "outbox:\n  max_size:1MiB\n", "with a space after each colon"},
      {head + "outbox:\n  max_size:\n", "4:3: max_size has no value"},
      {head + "outbox: !big {}\n", "tags are not supported"},
      {head + "outbox: *nowhere\n", "3:9: this alias has no anchor"},
      {head + "outbox: {<<: 1}\n", "<< merges mappings"},
      {head + "x-a: &a [*a]\n", "inside its own anchor"},
      {head + "---\nports: []\n", "4:1: a second YAML document"},
      {head + std::string("ports: []\0\n", 11), "3:10: control character 0x00"},
      {std::string(kBlockMap) + "        alarms:\n          - above: 8,5\n", "16:13: above \"8,5\" has a comma"},
      {device_map("address: 1, alarms: [{name: a, point: temperature, above: 8,5}]"), "\"8,5\" has a comma"},
      {device_map("address: 1, interval: 1,5s"), "\"1,5s\" has a comma"},
      {device_map("address: 1, interval: 5"), "interval \"5\" has no unit"},
      {device_map("address: ${PENSTOCK_TEST_UNSET}"), "\"PENSTOCK_TEST_UNSET\", which is not set"},
      {device_map("address: \"\\e[2J\""), "\"\\x1B[2J\" is not a whole number"},
      {std::string((1 << 20) + 1, '#'), "the limit is 1 MiB"},
      {"a: " + std::string(100'000, '['), "the limit is 32 levels"},
      {stairs, "the limit is 32 levels"},
      {bomb, "too many values"},
      {"x-a: &a 1\nx-b:\n" + repeated("- *a\n", 10'001), "too many aliases"},
  };
  for (const auto& [text, told] : mistakes) EXPECT_THAT(map_errors(text), HasSubstr(told)) << text.substr(0, 300);
}

TEST(Yaml, ListsAllErrorsInOrderAndEachOnce) {
  const auto map = parse_bus_map(
      "x-a: &a {model: gl-fcl1210, interval: 5}\ngateway: {id: a b}\nmqtt: {url: x/y}\nports:\n"
      "- {name: p, path: /dev/x, devices: [{<<: *a, name: a, address: 1}, {<<: *a, name: b, address: 2}]}\n",
      "map.yaml", test_models());
  ASSERT_FALSE(map);
  using testing::StartsWith;
  EXPECT_THAT(map.error(), testing::ElementsAre(StartsWith("map.yaml:1:29: interval"), StartsWith("map.yaml:2:11: id"),
                                                StartsWith("map.yaml:3:8: url")));
}

TEST(Yaml, ADecimalCommaGetsOneError) {
  const auto one_error = testing::AllOf(HasSubstr("has a comma; write decimals with a point"), Not(HasSubstr("\n")));
  for (const std::string point : {"{name: p, input: 0, scale: 0,1}", "name: p\n  input: 0\n  scale: 0,1",
                                  "{name: p, input: 0, range: {min: 6.2, max: 6,5}}"}) {
    EXPECT_THAT(joined_errors(parse_profile("model: m\npoints:\n- " + point + "\n", "p.yaml")), one_error);
  }
  EXPECT_THAT(map_errors(device_map("address: 1, interval: 1,5s")), one_error);
}

TEST(Yaml, NoErrorRepeatsAPassword) {
  const std::string head = "gateway: {id: g}\nmqtt:\n  url: mqtt://h\n  username: u\n  ";
  for (const std::string& text :
       {head + "password: \"hunter2\n", head + "password: *hunter2\n", head + "password: !hunter2\n",
        head + "password: [hunter2]\n", head + "password: {hunter2}\n", head + "password: “hunter2”\n",
        head + "password: a${hunter2\n", head + "password: hunter2\n  password: hunter2\n", head + "password:hunter2\n",
        head + "password: a: hunter2\n", head + "pasword: hunter2\n", std::string("mqtt: {password: 1,2hunter2}"),
        std::string("mqtt: {username: u, password:hunter2}"), std::string("mqtt: {password=hunter2}"),
        std::string("mqtt: {password hunter2}"), std::string("mqtt: {url: mqtt://u:hunter2@h}")}) {
    EXPECT_THAT(map_errors(text), testing::AllOf(HasSubstr("map.yaml:"), Not(HasSubstr("hunter2")))) << text;
  }
}

TEST(Yaml, DamagedFilesLoadOrGivePrintableErrors) {
  std::mt19937 random(1);
  constexpr std::string_view kSigns = "{}[],:-&*!|>'\"#$ \n\t0x9\xFF";
  const std::string profile = shipped_profiles().at(0)->source;
  for (int round = 0; round < 400; ++round) {
    const bool map = round % 8 != 0;
    std::string text = map ? std::string(kBlockMap) : profile;
    for (int i = 0; i < 2; ++i) text[random() % text.size()] = kSigns[random() % kSigns.size()];
    std::string errors = map ? map_errors(text) : joined_errors(parse_profile(text, "p.yaml"));
    std::erase(errors, '\n');
    EXPECT_EQ(printable(errors), errors);
  }
}

}  // namespace
}  // namespace penstock
