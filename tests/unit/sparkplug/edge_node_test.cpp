#include "sparkplug/node_rig.h"

namespace penstock::sparkplug {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

struct Node : testing::Test, NodeRig {
  void write_setpoint(Duration waited = 0s) {
    node->receive(
        {"spBv1.0/G/DCMD/N/a", command_payload("Settings/setpoint", [](auto& field) { field.add_double(13, 7.5); })},
        clock.now() - waited);
  }
};

// tck-id-payloads-sequence-num-incrementing
TEST_F(Node, SeqWrapsAfter255) {
  start();
  revive("a");
  connect();
  for (int step = 0; step < 600; ++step) {
    read(step);
    pass(50ms);
  }
  ASSERT_GT(seen.size(), 600U);
  for (size_t index = 0; index < seen.size(); ++index) ASSERT_EQ(seen[index].seq, index % 256);
}

// tck-id-payloads-dbirth-order, tck-id-payloads-ndata-order, tck-id-payloads-ddata-order
TEST_F(Node, NoDataPassesBirthsThatWaitForASlowLink) {
  Catalog large = meter_catalog();
  large.points[0].description = std::string(10'000, 'x');
  catalog = std::make_shared<const Catalog>(large);
  start();
  revive("a");
  revive("b");
  confirms = false;
  connect();
  pass(1s);
  read(1);
  node->hear("a", AlarmChange{"high", clock.date, {.active = true}});
  pass(1s);
  EXPECT_EQ(seen.size(), 2U);
  confirms = true;
  pass(1s);
  EXPECT_EQ(seen.at(2).what, "DBIRTH/b");
  EXPECT_THAT(values(false), ElementsAre(1));
}

// tck-id-operational-behavior-data-commands-rebirth-action-1
TEST_F(Node, ARebirthRequestStopsDataAtOnceThoughBirthsArePaced) {
  start_born();
  ask_rebirth();
  pass(50ms);
  EXPECT_THAT(kinds(), ElementsAre("NBIRTH", "DBIRTH/a"));
  seen.clear();
  read(1);
  for (int request = 0; request < 10; ++request) {
    ask_rebirth();
    pass(50ms);
  }
  read(2);
  EXPECT_THAT(seen, IsEmpty());
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("NBIRTH", "DBIRTH/a", "DDATA/a"));
  EXPECT_EQ(metrics("DBIRTH", "ph").at(0).value, Value(2.0));
  EXPECT_THAT(values(false), IsEmpty());
  EXPECT_THAT(values(true), ElementsAre(1, 2));
}

// tck-id-message-flow-edge-node-birth-publish-phid-wait, tck-id-message-flow-edge-node-birth-publish-phid-wait-id,
// tck-id-message-flow-edge-node-birth-publish-phid-wait-online,
// tck-id-operational-behavior-edge-node-birth-sequence-wait,
// tck-id-message-flow-edge-node-birth-publish-phid-wait-timestamp
TEST_F(Node, BirthsWaitForThePrimaryHost) {
  map.settings.primary_host = "scada";
  start();
  connect();
  state(true, 50, "Scada");
  state(false, 50);
  ask_rebirth();
  for (const char* text : {"ONLINE", "", "[]", R"({"online":"true","timestamp":60})", R"({"online":true})"})
    receive("spBv1.0/STATE/scada", text);
  pass(1min);
  EXPECT_FALSE(node->wants_next_broker());
  state(true, 49);
  pass(1s);
  EXPECT_THAT(seen, IsEmpty());
  state(true, 50);
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("NBIRTH"));
}

// tck-id-operational-behavior-edge-node-termination-host-offline,
// tck-id-operational-behavior-edge-node-termination-host-offline-timestamp
TEST_F(Node, OnlyTheHostsLatestWillEndsTheSession) {
  map.settings.primary_host = "scada";
  start_born();
  state(true, 50);
  pass(1s);
  state(false, 49);
  pass(1min);
  EXPECT_FALSE(node->wants_next_broker());
  state(false, 50);
  state(true, 51);
  read(1);
  EXPECT_TRUE(node->wants_next_broker());
  EXPECT_FALSE(node->next());
}

TEST_F(Node, AHostWhoseClockWasSetBackIsFoundByANewConnection) {
  map.settings.primary_host = "scada";
  start_born();
  state(false, 5000);
  state(true, 10);
  pass(31s);
  ASSERT_TRUE(node->wants_next_broker());
  connect();
  state(true, 10);
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("NBIRTH", "DBIRTH/a"));
}

// tck-id-principles-rbe-recommended, tck-id-topics-ddata-payload
TEST_F(Node, ChangesOfValueOrQualityGoOutAndNothingElse) {
  start_born();
  for (const Sample& sample : {Sample::good(7.0), Sample::good(7.0), Sample{7.0, Quality::uncertain, "cleaning"},
                               Sample{7.0, Quality::bad, "over_range"}, Sample::good(int64_t{7}),
                               Sample::good(uint64_t{(1ULL << 53) + 1}), Sample::good(std::string("7"))}) {
    read(sample);
    pass(50ms);
  }
  std::vector<std::string> shown;
  for (const SeenMetric& metric : metrics("DDATA", "ph"))
    shown.push_back(to_text(metric.value) + " " + to_text(metric.property("Quality")));
  for (const SeenMetric& metric : metrics("DDATA", "Reasons/ph")) shown.push_back(to_text(metric.value));
  EXPECT_THAT(shown, ElementsAre("7 192", "7 500", "null 0", "7 192", "null 0", "", "cleaning", "over_range", "",
                                 "does_not_fit"));
}

// tck-id-operational-behavior-data-publish-dbirth-order
TEST_F(Node, AfterAStepBackOfTheClockTheNewestValueStillComesLast) {
  start_born();
  read(1);
  clock.date -= 1h;
  read(2);
  turn();
  EXPECT_THAT(values(false), ElementsAre(1, 2));
  for (const Seen& message : seen) EXPECT_TRUE(std::ranges::is_sorted(message.metrics, {}, &SeenMetric::time));
}

TEST_F(Node, AValueInANewUnitFollowsANewBirth) {
  start_born();
  read(1);
  catalog = std::make_shared<const Catalog>(meter_catalog("mV"));
  read(200);
  pass(6s);
  EXPECT_THAT(kinds(), ElementsAre("DBIRTH/a", "DDATA/a"));
  EXPECT_EQ(metrics("DBIRTH", "ph").at(0).property("engUnit"), Value(std::string("mV")));
  EXPECT_THAT(values(false), IsEmpty());
  EXPECT_THAT(values(true), ElementsAre(200));
  EXPECT_EQ(counter("Backlog/Dropped"), 1);
}

// tck-id-operational-behavior-data-publish-dbirth
TEST_F(Node, OtherMetricsTakeAllBirthsAgainEvenAfterADeath) {
  start_born();
  node->hear("a", Availability{clock.date, false});
  pass(1s);
  Catalog other = meter_catalog();
  other.points.push_back({.name = "orp"});
  catalog = std::make_shared<const Catalog>(other);
  revive("a");
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("DDEATH/a", "NBIRTH", "DBIRTH/a"));
}

TEST_F(Node, ADeviceThatLeavesTheMapTakesOneRoundOfBirths) {
  map.alarms["b"] = {};
  start_born();
  revive("b");
  pass(2s);
  map.alarms.erase("b");
  node->configure(map);
  pass(50ms);
  node->forget_removed();
  pass(200ms);
  EXPECT_THAT(kinds(), ElementsAre("DBIRTH/b", "DDEATH/b", "NBIRTH", "DBIRTH/a"));
  EXPECT_THAT(metrics("NBIRTH", "Devices/b/Offline"), IsEmpty());
}

// tck-id-operational-behavior-device-ddeath
TEST_F(Node, AShortAbsenceIsADeathAndTheSettingsAreUnknownAfterIt) {
  start_born();
  node->hear("a", SettingsRead{clock.date, {{"setpoint", 7.5, "pH"}, {"pin", int64_t{1234}}}});
  pass(1s);
  node->hear("a", Availability{clock.date, false});
  revive("a");
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("DDATA/a", "DDEATH/a", "DBIRTH/a"));
  EXPECT_TRUE(is_null(metrics("DBIRTH", "Settings/setpoint").at(0).value));
  EXPECT_THAT(metrics("", "Settings/pin"), IsEmpty());
}

TEST_F(Node, AWriteIsTakenOnlyWhileTheHostKnowsWhatItMeans) {
  map.settings.commands = true;
  start_born();
  write_setpoint();
  EXPECT_THAT(
      std::exchange(submitted, {}),
      ElementsAre(
          R"({"id":"sparkplug:1:Settings/setpoint","user":"sparkplug","action":"set","name":"setpoint","value":7.5})"));
  write_setpoint(11s);
  pass(1s);
  EXPECT_THAT(to_text(metrics("DDATA", "Command/Result").at(0).value), HasSubstr("expired"));
  node->hear("a", SettingsRead{clock.date, {{"setpoint", 200.0, "mV"}}});
  write_setpoint();
  pass(1s);
  node->hear("a", Availability{clock.date, false});
  write_setpoint();
  receive("spBv1.0/G/DCMD/N/_gateway",
          command_payload("Command/Request", [](auto& field) { field.add_string(15, "{}"); }));
  receive("spBv1.0/G/DCMD/N/c", command_payload("Command/Request", [](auto& field) { field.add_string(15, "{}"); }));
  EXPECT_THAT(submitted, IsEmpty());
}

TEST_F(Node, AHostThatAcknowledgesEverythingDoesNotSayThatTheSensorIsBack) {
  map.settings.commands = true;
  map.alarms["a"] = {{"calibration_unfinished"}};
  start_born();
  for (const bool active : {true, false}) {
    node->hear("a", AlarmChange{"calibration_unfinished", clock.date, {.active = active, .acknowledged = false}});
    receive("spBv1.0/G/DCMD/N/a", command_payload("Alarms/calibration_unfinished/Acknowledged",
                                                  [](auto& field) { field.add_bool(14, true); }));
    EXPECT_EQ(submitted.size(), active ? 0U : 1U);
  }
}

TEST_F(Node, AReloadTakesThePermissionToWriteAway) {
  map.settings.commands = true;
  start_born();
  map.settings.commands = false;
  node->configure(map);
  pass(2s);
  write_setpoint();
  EXPECT_THAT(submitted, IsEmpty());
}

TEST_F(Node, ALongResultIsSentButStaysOutOfBirths) {
  map.settings.commands = true;
  start_born({.largest_message = 4000});
  node->hear("a", Answer{"1", std::string(3500, 'x')});
  node->hear("a", Answer{"2", std::string(5000, 'x')});
  pass(1s);
  ask_rebirth();
  pass(1s);
  EXPECT_THAT(kinds(), ElementsAre("DDATA/a", "NBIRTH", "DBIRTH/a"));
}

TEST_F(Node, TheRateOfMessagesIsKeptAndNoSampleIsLostToIt) {
  for (const size_t rate : {1U, 5U, 15U, 50U}) {
    seen.clear();
    start_born({.messages_per_second = static_cast<int>(rate)});
    for (int step = 0; step < 400; ++step) {
      read(step);
      read(step, "b");
      if (step == 0) revive("b");
      pass(50ms);
    }
    pass(20s);
    for (size_t index = rate; index < seen.size(); ++index)
      ASSERT_GE(seen[index].at - seen[index - rate].at, 1s) << rate;
    EXPECT_EQ(values(false).size() + values(true).size(), 400U);
  }
}

TEST_F(Node, OnASlowLinkThePresentValueGoesFirst) {
  start_born();
  confirms = false;
  for (int step = 0; step < 3000; ++step) {
    read(step);
    pass(50ms);
  }
  size_t bytes = 0;
  for (const Seen& message : seen) bytes += message.bytes;
  EXPECT_LT(bytes, 34'000U);
  confirms = true;
  // One confirmation for the question that was open, and one for all that followed it.
  pass(150ms);
  EXPECT_EQ(values(false).back(), 2999);
  EXPECT_LT(values(true).size(), 300U);
  pass(10s);
  EXPECT_EQ(values(false).size() + values(true).size(), 3000U);
}

}  // namespace
}  // namespace penstock::sparkplug
