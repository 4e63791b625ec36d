#include "config/loading.h"

namespace penstock {
namespace {

std::string sparkplug_map(std::string_view keys,
                          std::string_view devices = "{name: d, model: gl-fcl1210, address: 1}") {
  return fmt::format("{}sparkplug: {{{}}}\n", port_map(fmt::format("path: /dev/x, devices: [{}]", devices)), keys);
}

TEST(SparkplugKeys, OnlyTheGroupIsRequired) {
  EXPECT_FALSE(good_map(device_map("address: 1")).sparkplug);
  EXPECT_EQ(good_map(sparkplug_map("group: Wasser Süd")).sparkplug,
            (SparkplugSettings{.group = "Wasser Süd", .node = "g", .client_id = "penstock-g-sparkplug"}));
  EXPECT_EQ(good_map(sparkplug_map("group: G, node: N, primary_host: H, commands: true, command_expiry: 1min, "
                                   "client_id: a/b, max_samples: 500, backlog_first: true"))
                .sparkplug,
            (SparkplugSettings{"G", "N", "H", true, 1min, "a/b", 500, true}));
  EXPECT_THAT(map_errors(sparkplug_map("node: N")), testing::HasSubstr("group"));
  EXPECT_THAT(map_errors(sparkplug_map("group: G, client_id: penstock-g")), testing::HasSubstr("push the other out"));
  EXPECT_THAT(map_errors(sparkplug_map("group: STATE")), testing::HasSubstr("choose another"));
  EXPECT_THAT(map_errors(sparkplug_map("group: G, comands: true")), testing::HasSubstr("commands"));
  EXPECT_NE(map_errors(device_map("address: 1") + "sparkplug:\n"), "");
  EXPECT_NE(map_errors(device_map("address: 1") + "sparkplug: true\n"), "");
}

// tck-id-intro-group-id-string, tck-id-intro-group-id-chars, tck-id-topic-structure-namespace-valid-group-id,
// tck-id-intro-edge-node-id-string, tck-id-intro-edge-node-id-chars,
// tck-id-topic-structure-namespace-valid-edge-node-id, tck-id-intro-device-id-string, tck-id-intro-device-id-chars,
// tck-id-topic-structure-namespace-valid-device-id
TEST(SparkplugKeys, AnIdIsOneLevelOfATopic) {
  EXPECT_EQ(good_map(sparkplug_map("group: S\xFC")).sparkplug->group, "Sü") << "Latin-1 becomes UTF-8";
  for (const char* id : {"a/b", "a+", "#", "", "a\\0", "a\\u0085", "a\\uFFFF"}) {
    for (const char* keys : {"group", "group: G, node", "group: G, primary_host"})
      EXPECT_NE(map_errors(sparkplug_map(fmt::format("{}: \"{}\"", keys, id))), "") << keys << id;
    EXPECT_NE(map_errors(sparkplug_map("group: G", fmt::format("{{name: \"{}\", model: gl-fcl1210, address: 1}}", id))),
              "");
  }
}

// tck-id-topic-structure-namespace-unique-device-id, tck-id-case-sensitivity-sparkplug-ids,
// tck-id-case-sensitivity-metric-names
TEST(SparkplugKeys, NamesDifferInMoreThanLetterCase) {
  const auto with_second = [](std::string_view name) {
    return map_errors(sparkplug_map(
        "group: G",
        fmt::format("{{name: d, model: gl-fcl1210, address: 1}}, {{name: {}, model: gl-fcl1210, address: 2}}", name)));
  };
  EXPECT_EQ(with_second("e"), "");
  EXPECT_NE(with_second("d"), "");
  EXPECT_THAT(with_second("D"), testing::HasSubstr("letter case"));
  for (const char* second : {"High", "Offline"}) {
    EXPECT_THAT(map_errors(sparkplug_map(
                    "group: G", fmt::format("{{name: d, model: twinno-t6000-ph, address: 1, alarms: [{{name: high, "
                                            "point: ph, above: 8}}, {{name: {}, point: ph, above: 9}}]}}",
                                            second))),
                testing::HasSubstr("letter case"));
  }
}

}  // namespace
}  // namespace penstock
