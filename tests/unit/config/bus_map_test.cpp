#include "config/loading.h"
#include "config/map/usual_places.h"

namespace penstock {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string mqtt_map(std::string_view keys) { return fmt::format("gateway: {{id: g}}\nmqtt: {{{}}}\n", keys); }

std::string alarm_map(std::string_view keys) {
  return device_map(fmt::format("address: 1, alarms: [{{name: a, point: temperature, {}}}]", keys));
}

std::string pair_map(std::string_view where, std::string_view first, std::string_view second) {
  return port_map(fmt::format("{}, devices: [{{name: a, {}}},\n  {{name: b, {}}}]", where, first, second));
}

TEST(BusMapFile, ReadsEveryKindOfUrl) {
  const std::vector<std::pair<std::string, BrokerUrl>> cases{
      {"h", {false, {"h", 1883}}},
      {"h:1884", {false, {"h", 1884}}},
      {"tcp://h", {false, {"h", 1883}}},
      {"SSL://h", {true, {"h", 8883}}},
      {"ws://h", {false, {"h", 80}, "/mqtt"}},
      {"ws://h:9001/", {false, {"h", 9001}, "/"}},
      {"wss://[::1]/Mqtt?key=a@b", {true, {"::1", 443}, "/Mqtt?key=a@b"}}};
  for (const auto& [text, url] : cases) {
    const auto map = parse_bus_map(mqtt_map("url: '" + text + "'"), "map.yaml", test_models());
    ASSERT_EQ(joined_errors(map), "");
    EXPECT_THAT(map->broker.urls, ElementsAre(url)) << text;
  }
  EXPECT_EQ(to_string(cases.back().second), "wss://[::1]:443/Mqtt");
}

TEST(BusMapFile, ReadsAProxysLogin) {
  const auto map =
      parse_bus_map(mqtt_map("url: h, proxy: 'http://me:p%40s@s%@proxy:3128/'"), "map.yaml", test_models());
  ASSERT_EQ(joined_errors(map), "");
  EXPECT_EQ(map->broker.proxy, (WebProxy{{"proxy", 3128}, "me:p@s@s%"}));
}

TEST(BusMapFile, ReadsEveryKey) {
  const ScratchFolder folder;
  for (const auto* name : {"ca.pem", "gw.pem", "gw.key"}) folder.write(name, "x");
  folder.write("secret", " pass word\r\n");
  folder.write("map.yaml", R"(
gateway: {id: plant1, state_dir: state, log_level: DEBUG, stats_interval: 1min}
mqtt:
  url: [mqtts://a.example, "MQTTS://[::1]:9000/"]
  prefix: site/water
  version: 5
  keepalive: 1min
  username: plant1
  password_file: secret
  tls: {ca_file: ca.pem, cert_file: ./gw.pem, key_file: gw.key}
  home_assistant: yes
outbox: {max_size: 1.5 gib}
metrics: {listen: "127.0.0.1:9485"}
ports:
  - name: basin
    path: /dev/x
    serial: 19200,8,O,2
    timeout: 200ms
    retries: 1
    gap: 5ms
    echo: true
    rs485: {rts_on_send: low, delay_before: 1ms, delay_after: 2ms}
    devices:
      - name: a
        model: twinno-t6000-ph
        address: 0x10
        interval: 0ms
        publish: {deadband: {ph: 0.02}, heartbeat: 60s}
        commands: operate
        limits: {alarm.high.limit: {min: 6, max: 9}}
        max_writes_per_hour: 5
        calibration_due: 30d
        operator_timeout: 2min
        stable_for: 1s
        temperature_unit: °F
        alarms:
          - {name: high, point: ph, above: 8.5, hysteresis: 0.1, on_delay: 5s, off_delay: 1s, severity: high}
          - {name: low, point: ph, below: 6, latching: true, message: Check the pump}
          - {name: fast, point: ph, rate: 0.5, per: 1min}
          - {name: still, point: ph, stuck: 2h, band: 0.01}
      - {name: b, model: gl-fcl1210, address: 2, serial: 2400, timeout: 1s, retries: 0, gap: 0s}
  - {name: far, tcp: "server:502", devices: [{name: c, model: twinno-t6555, protocol: modbus-tcp, address: 255}]}
)");
  const auto map = load_bus_map(folder.path / "map.yaml", test_models());
  ASSERT_EQ(joined_errors(map), "");
  EXPECT_THAT(map->warnings, ElementsAre(testing::HasSubstr("password_file begins with a space")));
  EXPECT_EQ(map->state_dir, folder.path / "state");
  EXPECT_EQ(map->log_level, LogLevel::debug);
  EXPECT_EQ(map->stats_interval, 1min);
  EXPECT_EQ(map->broker,
            (BrokerSettings{.urls = {{true, {"a.example", 8883}}, {true, {"::1", 9000}}},
                            .version = MqttVersion::v5,
                            .keepalive = 60s,
                            .client_id = "site/water-plant1",
                            .username = "plant1",
                            .password = " pass word",
                            .tls = {folder.path / "ca.pem", folder.path / "gw.pem", folder.path / "gw.key"}}));
  EXPECT_EQ(map->prefix, "site/water");
  EXPECT_TRUE(map->home_assistant);
  EXPECT_EQ(map->outbox_max_bytes, uint64_t{3} << 29);
  EXPECT_EQ(map->metrics_listen, (HostPort{"127.0.0.1", 9485}));
  EXPECT_EQ(map->ports[0].line, (LineSettings{"/dev/x", {}, true, Rs485Settings{false, 1ms, 2ms}}));
  EXPECT_EQ(map->ports[1].line, (LineSettings{.tcp = HostPort{"server", 502}}));

  using Kind = LimitAlarm::Kind;
  const DeviceConfig& first = map->ports[0].devices[0];
  const DeviceConfig expected{
      "a",
      first.model,
      {Protocol::modbus_rtu, 16, {19200, 8, Parity::odd, 2}, 200ms, 1, 5ms},
      0s,
      {true, {{"ph", 0.02}}, 60s},
      Permission::operate,
      {{"alarm.high.limit", {6, 9}}},
      5,
      24h * 30,
      2min,
      1s,
      TemperatureUnit::fahrenheit,
      {{"high", "ph", Kind::above, 8.5, 0s, 0.1, 5s, 1s, Severity::high},
       {.name = "low", .point = "ph", .kind = Kind::below, .limit = 6, .latching = true, .message = "Check the pump"},
       {"fast", "ph", Kind::rate, 0.5, 1min},
       {"still", "ph", Kind::stuck, 0.01, 2h}},
      {map->gateway_id, map->ports[0].line.path}};
  EXPECT_EQ(first, expected);
  EXPECT_EQ(map->ports[0].devices[1].endpoint, (Endpoint{Protocol::modbus_rtu, 2, {2400, 8, Parity::odd, 2}, 1s, 0}));
}

TEST(BusMapFile, EachModelHasItsFactorySettings) {
  const BusMap map =
      good_map(pair_map("path: /dev/x", "model: twinno-t6555, address: 1", "model: shinko-feb-102-ph, address: 1"));
  EXPECT_EQ(map.ports[0].devices[0].endpoint, (Endpoint{.serial = {.parity = Parity::even}}));
  EXPECT_EQ(map.ports[0].devices[1].endpoint, (Endpoint{Protocol::shinko, 1, {9600, 7, Parity::even}}));
  EXPECT_EQ(map.broker.urls, (std::vector<BrokerUrl>{{false, {"localhost", 1883}}}));
}

TEST(BusMapFile, StateFolderFollowsTheEnvironment) {
  const ScopedVariable home("HOME", "/home/u");
  const ScopedVariable no_systemd("STATE_DIRECTORY", "");
  const ScopedVariable no_xdg("XDG_STATE_HOME", "");
  EXPECT_EQ(good_map(kMapHead).state_dir, "/home/u/.local/state/penstock");
  const ScopedVariable xdg("XDG_STATE_HOME", "/xdg");
  EXPECT_EQ(good_map(kMapHead).state_dir, "/xdg/penstock");
  const ScopedVariable systemd("STATE_DIRECTORY", "/var/lib/a:/var/lib/b");
  EXPECT_EQ(good_map(kMapHead).state_dir, "/var/lib/a");
}

TEST(BusMapFile, RefusesMistakesWithARemedy) {
  const std::string head(kMapHead);
  const std::string gl = "model: gl-fcl1210, address: 1";
  const std::vector<Mistake> mistakes{
      {"ports: []", "gateway is missing"},
      {"gateway:\nmqtt:\n", "1:1: the key id is missing"},
      {mqtt_map("url: []"), "url has no value"},
      {device_map("address: 1, points: {temperatur: off}"), "did you mean"},
      {device_map("address: 1, points: {temperature: {name: free_chlorine}}"), "has a point"},
      {device_map("address: 1, points: {temperature: {unit: m}}"), "cannot be converted"},
      {device_map("address: 1, points: {temperature: {span: {from: [4, 4], to: [0, 1]}}}"), "two different"},
      {device_map("address: 1, points: {temperature: off}, alarms: {name: a, point: temperature, above: 1}"), "is off"},
      {device_map("address: 1, secrets: {pin: 1}"), "has no secret"},
      {port_map("path: /x, baud: 9600"), "like serial: 9600 8N1"},
      {device_map("address: 1, serial: {baud: 9600}"), "like serial: 9600 8N1"},
      {mqtt_map("url: http://h"), "begin it with mqtt://"},
      {mqtt_map("url: ws://h/a b"), "has a space"},
      {mqtt_map("url: h, qos: 2"), "0 to 1"},
      {mqtt_map("url: h, max_messages_per_second: 0"), "1 to 100000"},
      {mqtt_map("url: h, client_id: \"a\\nb\""), "plain text"},
      {mqtt_map("url: h, proxy: socks5://p"), "plain HTTP proxy"},
      {mqtt_map("url: h, proxy: http://p/x"), "bad host or port"},
      {mqtt_map("url: ws://h, tls: {alpn: mqtt}"), "clear text"},
      {mqtt_map("url: mqtt://h:70000"), "bad host or port"},
      {mqtt_map("url: mqtt://h/path"), "bad host or port"},
      {mqtt_map("url: [mqtts://a, mqtt://b], tls: {}"), "clear text"},
      {mqtt_map("url: mqtts://h, tls: {ca_file: /no/such}"), "/no/such cannot be read: No such file"},
      {mqtt_map("url: mqtts://h, tls: {ca_file: /}"), "Is a directory"},
      {mqtt_map("url: mqtts://h, tls: {cert_file: /dev/null}"), "needs its key_file"},
      {mqtt_map("url: mqtt://h, password: x"), "needs a username"},
      {mqtt_map("url: mqtt://h, username: u, password: x, password_file: y"), "keep one"},
      {mqtt_map("url: mqtt://h, username: u, password_file: /dev/null"), "the password alone"},
      {mqtt_map("url: mqtt://h, prefix: a/+"), "wildcard"},
      {mqtt_map("url: mqtt://h, prefix: a/"), "empty level"},
      {mqtt_map("url: mqtt://h, prefix: $SYS"), "brokers keep"},
      {mqtt_map("url: mqtt://h, keepalive: 1.5s"), "whole seconds"},
      {mqtt_map("url: mqtt://h, version: 4"), "version \"4\" is not known"},
      {"gateway: {id: g, state_dir: ~/state}", "only a shell"},
      {"gateway: {id: g, profile_dirs: [/no/such]}", "profile folder /no/such cannot be read"},
      {head + "outbox: {max_size: 256}", "has no unit"},
      {head + "outbox: {max_size: 1KiB}", "out of range"},
      {head + "metrics: {listen: 9485}", "is not host:port"},
      {head + "metrics: {listen: /dev/x}", "is not host:port; write it like 127.0.0.1"},
      {head + "web: {listen: /dev/x}", "is not host:port; write it like 127.0.0.1"},
      {port_map("tcp: /dev/x"), "a serial port goes under the key path"},
      {port_map("echo: true"), "add one of path, tcp"},
      {port_map("path: /dev/x, tcp: h:1"), "tcp cannot stand beside path"},
      {port_map("tcp: h:1, rs485: {}"), "local serial port"},
      {port_map("path: /dev/x, rs485: {delay_after: 1s}"), "the most is 100ms"},
      {port_map("path: /dev/x, timeout: 0s"), "too short"},
      {port_map("path: /dev/x, serial: 96000 8N1"), "96000 is not a known baud rate; did you mean 9600?"},
      {port_map("path: /dev/x, serial: 9600 8X1"), "write it like 9600 8N1"},
      {head + "ports:\n- {name: a, tcp: H:1}\n- {name: b, tcp: h:1}", "5:13: h:1 is also the port on line 4"},
      {head + "ports:\n- {name: a, path: /a}\n- {name: a, path: /b}", "taken by the port on line 4"},
      {pair_map("path: /dev/x", gl, gl + ", protocol: modbus-ascii"), "b and a (line 3) both have address 1"},
      {pair_map("tcp: h:1", gl + ", protocol: modbus-tcp", "model: gl-fcl1210, address: 2"), "cannot share a port"},
      {port_map("path: /x, devices: [{name: _gateway, " + gl + "}]"), "the gateway's own"},
      {port_map("path: /x, devices: [{name: d, " + gl + "}, {name: d}]"), "taken by the device on line 3"},
      {device_map("address: 1", "gl-fcl121"), "did you mean \"gl-fcl1210\"?"},
      {device_map("interval: 1s"), "address is missing"},
      {device_map("address: 0"), "broadcast"},
      {device_map("address: 95", "shinko-feb-102-ph"), "broadcast"},
      {device_map("address: 256"), "from 1 to 247"},
      {device_map("address: 1.5"), "not a whole number"},
      {device_map("address: 1, protocol: modbus-tcp"), "needs a port with tcp"},
      {device_map("address: 1, protocol: shinko"), "does not speak the protocol shinko"},
      {device_map("address: 1, serial: 9600 7E1"), "modbus-rtu needs 8 data bits"},
      {device_map("address: 1, serial: 7E1", "jenco-6308-ct"), "jenco needs 8 data bits"},
      {device_map("address: 1, temperature_unit: degF"), "does not apply to gl-fcl1210"},
      {device_map("address: 1, temperature_unit: K", "twinno-t6555"), "use degC or degF"},
      {device_map("address: 1, publish: {deadband: {temprature: 1}}"), "did you mean \"temperature\"?"},
      {device_map("address: 1, publish: {deadband: {temperature: -1}}"), "is negative"},
      {device_map("address: 1, limits: {compensation_ph: {min: 9, max: 6}}"), "min 9 above max 6"},
      {device_map("address: 1, limits: {compensation_ph: {}}"), "needs a min, a max or both"},
      {device_map("address: 1, limits: {baud_rate: {min: 1}}"), "is not a number"},
      {device_map("address: 1, limits: {sensor_slope: {min: 1}}"), "read-only"},
      {device_map("address: 1, limits: {nothing: {min: 1}}"), "has no setting \"nothing\""},
      {device_map("address: 1, limits: {alarm.a.limit: {min: 1}}"), "has no alarm limit"},
      {device_map("address: 1, alarms: [{name: offline}]"), "has already"},
      {device_map("address: 1, alarms: [{name: temperature_over_range}]"), "has already"},
      {device_map("address: 1, alarms: [{name: a}, {name: a}]"), "taken by the alarm on line 3"},
      {device_map("address: 1, alarms: [{name: a, point: ph}]"), "has no point \"ph\""},
      {alarm_map("severity: high"), "add one of above, below, rate, stuck"},
      {alarm_map("above: 1, below: 0"), "below cannot stand beside above"},
      {alarm_map("above: nan"), "is not a number"},
      {alarm_map("above: 1, per: 1s"), "belongs to rate"},
      {alarm_map("above: 1, band: 1"), "belongs to stuck"},
      {alarm_map("rate: 1"), "per is missing"},
      {alarm_map("rate: 1, per: 1s, hysteresis: 1"), "from clearing"},
      {alarm_map("stuck: 1h, hysteresis: 1"), "use band"},
  };
  for (const auto& [text, told] : mistakes) EXPECT_THAT(map_errors(text), HasSubstr(told)) << text;
}

TEST(BusMapFile, WarnsOfWhatIsUnwise) {
  const std::vector<Mistake> doubts{
      {std::string(kMapHead), "no ports"},
      {port_map("path: /dev/x"), "no devices"},
      {device_map("address: 1, serial: 14400 8N1"), "not known to run at 14400 baud"},
      {device_map("address: 1, publish: {on_change: false, deadband: {temperature: 1}}"), "no effect"},
      {port_map("path: COM3, devices: [{name: d, model: gl-fcl1210, address: 1}]"), "like /dev/ttyUSB0"},
      {port_map("path: ttyUSB0, devices: [{name: d, model: gl-fcl1210, address: 1}]"), "write /dev/ttyUSB0"},
      {port_map("path: 'host:4001', devices: [{name: d, model: gl-fcl1210, address: 1}]"), "write tcp: host:4001"},
      {std::string(kMapHead) + "ports:\n- name: p\n  path: /x\n  devices:\n  - name: d\n    model: gl-fcl1210\n"
                               "    address: 1\n    title: Pump #2",
       "put it in quotes"},
      {port_map("path: 192.168.1.5, devices: [{name: d, model: gl-fcl1210, address: 1}]"), "tcp: 192.168.1.5:PORT"},
      {"gateway: {id: g}\nmqtt: {url: 'h:8883'}\nports: [{name: p, path: /x, devices: [{name: d, model: gl-fcl1210, "
       "address: 1}]}]",
       "mqtts://"},
      {alarm_map("above: 200"), "outside the range of temperature"},
      {device_map("address: 1, alarms: [{name: a, point: temperature, stuck: 1h}], limits: {alarm.a.limit: {max: 1}}"),
       "a stuck alarm has no limit"},
      {pair_map("path: /x", "model: gl-fcl1210, address: 1", "model: jenco-6308-ct, address: 1"), "key presses"},
      {port_map("tcp: h:1, serial: 9600, devices: [{name: d, model: gl-fcl1210, address: 1, protocol: modbus-tcp}]"),
       "no effect with modbus-tcp"},
  };
  for (const auto& [text, told] : doubts) EXPECT_THAT(good_map(text).warnings, ElementsAre(HasSubstr(told))) << text;
}

TEST(BusMapFile, AUnitOfAnotherKindKeepsNoRangeOfTheOldOne) {
  const auto model = parse_profile(R"(
model: own
points:
  - {name: oxygen, input: 0, unit: mg/L, range: {min: 0, max: 20}, unit_code: {input: 1, codes: {0: mg/L, 1: "%"}}}
  - {name: other, input: 2, compensated_by: oxygen, compensation_range: {min: 0, max: 20}}
procedures: [{name: calibrate, in_gateway: {method: one_standard, point: oxygen}}])",
                                   "p.yaml");
  ASSERT_EQ(joined_errors(model), "");
  const auto map = parse_bus_map(device_map("address: 1, points: {oxygen: {unit: '%'}}", "own"), "map.yaml", {*model});
  ASSERT_EQ(joined_errors(map), "");
  const Catalog& catalog = map->ports[0].devices[0].model->catalog;
  EXPECT_EQ(catalog.procedures[0].arguments[0].unit, "%");
  EXPECT_EQ(catalog.procedures[0].arguments[0].range, Range());
  EXPECT_EQ(catalog.points[0].range, Range());
  EXPECT_EQ(catalog.points[1].compensation_range, Range());
}

TEST(BusMapFile, AProfilesErrorIsTheOnlyOne) {
  const ScratchFolder folder;
  folder.write("map.yaml",
               "gateway: {id: g, profile_dirs: models}\nmqtt: {url: h}\n"
               "ports: [{name: p, path: /x, devices: [{name: d, model: mine, address: 1}]}]");
  for (const char* point :
       {"holding: x", "holding: 0, type: float, byte_order: CDAB", "holding: 0, type: float32, bit: 1"}) {
    folder.write("models/a.yaml", fmt::format("model: mine\npoints: [{{name: p, {}}}]", point));
    const auto map = load_bus_map(folder.path / "map.yaml", test_models());
    ASSERT_FALSE(map.has_value()) << point;
    EXPECT_THAT(map.error(), ElementsAre(HasSubstr("a.yaml:2:"))) << point;
  }
}

TEST(BusMapFile, WhatIsNotEnabledMayShareAnAddress) {
  const BusMap map =
      good_map(pair_map("path: /x", "model: gl-fcl1210, address: 1, enabled: false", "model: gl-fcl1210, address: 1"));
  EXPECT_EQ(map.ports.at(0).devices.size(), 1);
  EXPECT_EQ(map.disabled.at(0).devices.size(), 1);
}

TEST(EnvironmentFile, IsReadAsSystemdReadsIt) {
  const std::map<std::string, std::string> expected{{"A", "1"}, {"B", "two # words"}, {"C", "a\"b\\n"}, {"D", "$x\\"}};
  EXPECT_EQ(parse_environment("# A=0\r\nexport A = 1 \r\n;B=0\nB=two # words\nC=\"a\\\"b\\n\"\nD='$x\\'\nnothing\n"),
            expected);
}

TEST(BusMapFile, AUsersProfileWinsOverTheLibrarysAndMayExtendALaterOne) {
  const ScratchFolder folder;
  folder.write("a.yaml", "model: own\nextends: second\ntimeout: 2s");
  folder.write("b.yaml", "model: second\nextends: qdy30a\ngap: 20ms");
  folder.write("c.yaml", "model: qdy30a\naddress: 7\npoints: [{name: mine, holding: 0}]");
  folder.write("map.yaml",
               "gateway: {id: g, profile_dirs: .}\nmqtt: {url: h}\nports:\n"
               "- {name: p, path: /x, devices: [{name: d, model: own}]}\n"
               "- {name: q, path: /y, timeout: 1s, devices: [{name: e, model: own}, {name: f, model: xy-md02}]}");
  const BusMap map = load_bus_map(folder.path / "map.yaml", test_models()).value();
  EXPECT_THAT(map.warnings, ElementsAre(HasSubstr("c.yaml has the name of a shipped model")));
  const DeviceConfig& own = map.ports[0].devices[0];
  EXPECT_THAT(names_of(own.model->catalog.points), ElementsAre("mine"));
  EXPECT_EQ(own.endpoint, (Endpoint{.address = 7, .timeout = 2s, .gap = 20ms}));
  EXPECT_EQ(map.ports[1].devices[0].endpoint.timeout, 1s);
  EXPECT_EQ(map.models.size(), test_models().size() + 3);
}

TEST(BusMapFile, SeesOnePortBehindALink) {
  const ScratchFolder folder;
  folder.write("tty", "");
  std::filesystem::create_symlink(folder.path / "tty", folder.path / "link");
  const std::string text = std::string(kMapHead) + "ports:\n- {name: a, path: link}\n";
  EXPECT_EQ(good_map(text, folder.path / "map.yaml").ports[0].line.path, folder.path / "link");
  EXPECT_THAT(joined_errors(parse_bus_map(text + "- {name: b, path: tty}", folder.path / "map.yaml", {})),
              HasSubstr("is also the port on line 4"));
}

TEST(BusMapFile, LoadsProfilesFromFoldersUnderNewNamesOnly) {
  const ScratchFolder folder;
  folder.write("mine.YML", "model: Mine\npoints: [{name: p, holding: 0}]");
  folder.write("notes.txt", "not YAML: [");
  folder.write("map.yaml",
               "gateway: {id: g, profile_dirs: .}\nmqtt: {url: mqtt://h}\n"
               "ports: [{name: p, path: /x, devices: [{name: d, model: mine, address: 1}]}]");
  const auto load = [&] { return load_bus_map(folder.path / "map.yaml", shipped_profiles()); };
  const auto first = load();
  ASSERT_EQ(joined_errors(first), "");
  EXPECT_EQ(first->ports, load()->ports);
  folder.write("mine.YML", "model: Mine\npoints: [{name: p, holding: 1}]");
  EXPECT_NE(first->ports, load()->ports);
  folder.write("copy.yaml", shipped_profiles()[0]->source);
  EXPECT_THAT(joined_errors(load()), HasSubstr("copy.yaml:3:1: model \"gl-fcl1210\" exists already"));
}

TEST(BusMapFile, MissingFileIsAnErrorWithItsName) {
  EXPECT_THAT(joined_errors(load_bus_map("/no/map.yaml", {})), HasSubstr("/no/map.yaml:1:1: the file cannot be read"));
}

TEST(BusMapFile, DevicesOfALargeMapShareTheirModel) {
  std::string text = std::string(kMapHead) + "x-m: &m {model: twinno-t6555, interval: 1s}\nports:\n";
  for (int port = 0; port < 16; ++port) {
    text += fmt::format("- name: p{0}\n  path: /dev/x{0}\n  devices:\n", port);
    for (int i = 1; i <= 32; ++i) text += fmt::format("  - {{<<: *m, name: d{0}_{1}, address: {1}}}\n", port, i);
  }
  const BusMap map = good_map(text);
  EXPECT_EQ(map.ports.at(15).devices.at(31).model.get(), map.ports[0].devices[0].model.get());
}

std::vector<std::string> examples_in(const std::string& page) {
  std::vector<std::string> examples;
  std::ifstream file(PENSTOCK_SOURCE_DIR "/docs/" + page);
  bool inside = false;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("```")) {
      inside = line == "```yaml";
      if (inside) examples.emplace_back();
    } else if (inside) {
      examples.back() += line + "\n";
    }
  }
  return examples;
}

TEST(BusMapFile, ExamplesLoadWithoutWarnings) {
  const auto plant = load_bus_map(PENSTOCK_SOURCE_DIR "/config/examples/plant.yaml", test_models());
  ASSERT_EQ(joined_errors(plant), "");
  EXPECT_THAT(plant->warnings, ElementsAre());

  const ScratchFolder folder;
  int profiles = 0;
  for (const auto* page : {"bus-map.md", "profiles.md", "profile-writes.md", "instruments/twinno-t6000.md",
                           "instruments/twinno-t6555.md", "instruments/gl-fcl1210.md"}) {
    const auto examples = examples_in(page);
    EXPECT_FALSE(examples.empty()) << page;
    for (std::string text : examples) {
      if (text.starts_with("model:")) {
        EXPECT_EQ(joined_errors(parse_profile(text, page)), "");
        folder.write(fmt::format("profiles/{}.yaml", ++profiles), text);
        continue;
      }
      if (text.starts_with("- name:")) {
        for (size_t at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + 1))
          text.insert(at + 1, "  ");
        text = fmt::format("{}ports:\n- name: p\n  path: /dev/x\n  devices:\n  {}", kMapHead, text);
      }
      EXPECT_THAT(good_map(text, folder.path / "map.yaml").warnings, ElementsAre()) << page;
    }
  }
}

}  // namespace
}  // namespace penstock
