#include "sparkplug/inbox.h"

#include "sparkplug/node_rig.h"

namespace penstock::sparkplug {
namespace {

TEST(SparkplugInbox, AfterAStallTheNodeLearnsThePresentStateAndWhatWasLost) {
  NodeRig rig;
  rig.start_born();
  Inbox inbox;
  inbox.put("a", Availability{rig.clock.date, true});
  inbox.put("a", DeviceInfo{.catalog = rig.catalog});
  inbox.open();
  for (int value = 0; value < 20'000; ++value)
    inbox.put("a", Reading{rig.clock.date, rig.catalog, {Sample::good(static_cast<double>(value))}});
  inbox.put("a", AlarmChange{"high", rig.clock.date, {.active = true}});

  const Inbox::Mail mail = inbox.take(0s);
  EXPECT_LT(mail.events.size(), 10'000U);
  for (const Told& told : mail.events) rig.node->hear(told.device, *told.event);
  rig.pass(20s);
  EXPECT_EQ(rig.metrics("DBIRTH", "ph").at(0).value, Value(19'999.0));
  EXPECT_EQ(rig.metrics("DBIRTH", "Alarms/high/Active").at(0).value, Value(true));
  // The last is counted, and arrives all the same.
  EXPECT_EQ(rig.values(true).size() + mail.samples_dropped, 20'001U);
}

TEST(SparkplugInbox, ANodeThatIsTurnedOnAgainGetsThePresentSettingsAndNoOldReading) {
  Inbox inbox;
  inbox.open();
  inbox.put("a", Availability{.online = true});
  inbox.put("a", Reading());
  inbox.put("a", SettingsRead{.values = {{.name = "setpoint", .value = 7.0}}});
  inbox.close(Instant());
  EXPECT_TRUE(inbox.take(0s).stop_by);
  inbox.put("a", SettingsRead{.values = {{.name = "setpoint", .value = 7.5}}});
  inbox.open();
  const Inbox::Mail mail = inbox.take(0s);
  ASSERT_EQ(mail.events.size(), 2U);
  EXPECT_TRUE(std::holds_alternative<Availability>(*mail.events[0].event));
  EXPECT_EQ(std::get<SettingsRead>(*mail.events[1].event).values.at(0).value, Value(7.5));
  EXPECT_FALSE(mail.stop_by);
}

TEST(SparkplugInbox, AFloodFromTheBrokerIsCutOffAndReported) {
  Inbox inbox;
  for (int count = 0; count < 5000; ++count) inbox.put(Link::Received());
  const Inbox::Mail mail = inbox.take(0s);
  EXPECT_LT(mail.news.size(), 1000U);
  EXPECT_TRUE(mail.missed_messages);
}

}  // namespace
}  // namespace penstock::sparkplug
