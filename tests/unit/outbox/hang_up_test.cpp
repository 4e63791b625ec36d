// A broker that hangs up on what it does not like, and one that limits the rate.
#include <gmock/gmock.h>

#include "outbox/outbox_rig.h"

namespace penstock {
namespace {

class HangUpTest : public testing::Test {
 protected:
  HangUpTest() {
    rig.step = 5ms;
    rig.connect();
  }

  void deny(const std::string& part) {
    rig.hangs_up_on = [part](const Publish& publish) { return publish.topic->find(part) != std::string::npos; };
  }
  void limit_size(size_t bytes) {
    rig.hangs_up_on = [bytes](const Publish& publish) { return publish.payload->size() > bytes; };
  }

  OutboxRig rig;
};

TEST_F(HangUpTest, TheCulpritIsNamedTheRestFlowsAndItComesOnceItIsAllowed) {
  deny("info");
  rig.send("settings", Delivery::state);
  const int info = rig.send("info", Delivery::state);
  rig.poll(3, 100ms, 4s);
  EXPECT_EQ(rig.hang_ups, 3);
  EXPECT_THAT(rig.culprits, testing::ElementsAre("info"));
  EXPECT_THAT(rig.outbox->set_aside(), testing::ElementsAre("info"));
  EXPECT_THAT(rig.missing(), testing::ElementsAre(info));

  rig.poll(1, 10s, 1h);
  EXPECT_LE(rig.hang_ups, 3 + 6 + 12);
  rig.hangs_up_on = nullptr;
  rig.run(5min);
  EXPECT_THAT(rig.missing(), testing::IsEmpty());
  EXPECT_THAT(rig.outbox->set_aside(), testing::IsEmpty());
}

TEST_F(HangUpTest, HundredsOfDeniedTopicsCostAFewConnectionsAndHoldUpNoAlarm) {
  deny("homeassistant");
  for (int n = 0; n < 300; ++n) rig.send("homeassistant/" + std::to_string(n) + "/config", Delivery::state);
  const int alarm = rig.send("ph/alarm", Delivery::record);
  rig.poll(3, 100ms, 4s);
  EXPECT_LE(rig.hang_ups, 5);
  EXPECT_THAT(rig.numbers("ph/alarm"), testing::Contains(alarm));
  EXPECT_EQ(rig.missing().size(), 300U);

  rig.hangs_up_on = nullptr;
  rig.outbox->try_again();
  rig.run(2s);
  EXPECT_THAT(rig.missing(), testing::IsEmpty());
}

TEST_F(HangUpTest, AReadingDoesNotWaitBehindTheDeniedAlarmsOfItsDevice) {
  deny("alarm");
  for (int n = 0; n < 15; ++n) rig.send("ph/alarm/" + std::to_string(n), Delivery::record);
  rig.run(3s);
  const int reading = rig.send("ph/reading");
  rig.run(100ms);
  EXPECT_THAT(rig.numbers("ph/reading"), testing::ElementsAre(reading));
  EXPECT_LE(rig.hang_ups, 6);
}

TEST_F(HangUpTest, ALargeResultDoesNotHoldUpTheSmallOnesOfItsTopic) {
  limit_size(8192);
  const int large = rig.send("result", Delivery::result, 9000);
  rig.send("result", Delivery::result, 300);
  rig.run(3s);
  rig.send("result", Delivery::result, 5000);
  rig.run(200ms);
  EXPECT_THAT(rig.missing(), testing::ElementsAre(large));
  EXPECT_FALSE(rig.outbox->would_pass({"result", 9500}, rig.now));
  EXPECT_TRUE(rig.outbox->would_pass({"result", 400}, rig.now));
}

TEST_F(HangUpTest, LargeMessagesOnUnlikeTopicsAreKin) {
  limit_size(8192);
  for (size_t n = 0; n < 40; ++n) rig.send("large" + std::to_string(n), Delivery::state, 9000 + n);
  rig.poll(1, 100ms, 4s);
  EXPECT_LE(rig.hang_ups, 5);
  EXPECT_EQ(rig.missing().size(), 40U);
}

TEST_F(HangUpTest, OnlyTheResultOfAnUnknownDeviceIsGivenUpAlsoAfterARestart) {
  rig.disconnect();
  const int typo = rig.send("typo/result", Delivery::result);
  rig.send("ph/result", Delivery::result);
  rig.run(1s);
  rig.restart();
  rig.outbox->insist_on_results([](const std::string& topic) { return topic == "ph/result"; });
  deny("result");
  rig.connect();
  rig.run(10min);
  EXPECT_THAT(rig.given_up, testing::ElementsAre("typo/result"));
  rig.hangs_up_on = nullptr;
  rig.run(5min);
  EXPECT_THAT(rig.missing(), testing::ElementsAre(typo));
  EXPECT_EQ(rig.stored(), 0U);
}

TEST_F(HangUpTest, ClearingWhatWasNeverAllowedIsGivenUpInTheEnd) {
  deny("config");
  for (int n = 0; n < 50; ++n) rig.send(std::to_string(n) + "/config", Delivery::state);
  rig.run(10s);
  rig.outbox->retire([](const std::string&) { return false; });
  rig.run(20min);
  EXPECT_EQ(rig.given_up.size(), 50U);
  EXPECT_THAT(rig.topics, testing::IsEmpty());
  const int hang_ups = rig.hang_ups;
  rig.run(20min);
  EXPECT_EQ(rig.hang_ups, hang_ups);
}

TEST_F(HangUpTest, ALinkThatBreaksAtRandomConvictsNobody) {
  int count = 0;
  rig.hangs_up_on = [&count](const Publish&) { return ++count % 97 == 0; };
  rig.poll(5, 100ms, 1min);
  EXPECT_GT(rig.hang_ups, 20);
  EXPECT_THAT(rig.culprits, testing::IsEmpty());
}

TEST_F(HangUpTest, WithAFailedDiskADeniedReadingDoesNotBlockThoseBehindIt) {
  rig.disconnect();
  rig.disk_fails = true;
  deny("t0");
  rig.poll(2, 100ms, 2s);
  rig.connect();
  rig.run(4s);
  EXPECT_EQ(rig.missing().size(), 20U);
}

TEST_F(HangUpTest, AnUnansweredTopicOnAQuietLinkIsNamedAndTheLinkIsNotTakenForSilent) {
  rig.swallowed_topic = "info";
  rig.send("info", Delivery::state);
  for (int second = 0; second < 120; ++second) {
    rig.run(1s);
    ASSERT_GT(rig.outbox->silent_since(), rig.now - 12s);
  }
  EXPECT_THAT(rig.culprits, testing::ElementsAre("info"));
  rig.swallowed_topic = "";
  rig.run(3min);
  EXPECT_THAT(rig.missing(), testing::IsEmpty());
}

TEST_F(HangUpTest, UnansweredTopicsThatFillTheWindowDoNotKeepItShut) {
  rig.disconnect();
  rig.swallows = [](const Publish& publish) { return publish.topic->starts_with("d1/"); };
  for (int n = 0; n < 20; ++n) rig.send("d1/" + std::to_string(n), Delivery::state);
  rig.connect(10);
  rig.poll(2, 1s, 1min);
  rig.run(10s);
  EXPECT_EQ(rig.missing().size(), 20U);
}

TEST_F(HangUpTest, ALongRefreshHoldsUpNeitherAResultNorANewReading) {
  rig.disconnect();
  for (int n = 0; n < 200; ++n) rig.send("state" + std::to_string(n), Delivery::state);
  rig.send("t");
  rig.rate_limit = 5;
  rig.connect();
  rig.run(3s);
  const int result = rig.send("result", Delivery::result);
  const int reading = rig.send("t");
  rig.run(1s);
  EXPECT_THAT(rig.numbers("result"), testing::ElementsAre(result));
  EXPECT_THAT(rig.numbers("t"), testing::ElementsAre(reading));
  rig.run(1min);
  EXPECT_THAT(rig.missing(), testing::IsEmpty());
}

TEST_F(HangUpTest, ASlowStartBeginsAtTenASecondAndEnds) {
  rig.disconnect();
  for (int n = 0; n < 10'000; ++n) rig.send("t");
  rig.slow_start = 2s;
  rig.connect();
  rig.run(2s);
  EXPECT_LE(rig.arrivals.size(), 21U);
  rig.run(20s);
  EXPECT_THAT(rig.missing(), testing::IsEmpty());
}

TEST(RateLimitTest, NoSecondHoldsMoreThanTheLimitAndAnAlarmOvertakesTheBacklog) {
  for (const int limit : {1, 7, 50, 100, 1000}) {
    OutboxRig rig;
    rig.disconnect();
    for (int n = 0; n < 10 * limit; ++n) rig.send("t");
    rig.rate_limit = limit;
    rig.connect();
    rig.run(5s);
    rig.send("alarm", Delivery::record);
    rig.run(20ms + 1020ms / limit);
    EXPECT_EQ(rig.numbers("alarm").size(), 1U) << limit;
    rig.run(9s);
    EXPECT_THAT(rig.missing(), testing::IsEmpty()) << limit;
    const auto count = static_cast<size_t>(limit);
    for (size_t first = 0; first + count < rig.arrivals.size(); ++first)
      ASSERT_GT(rig.arrivals[first + count].at - rig.arrivals[first].at, 1s) << limit;
  }
}

}  // namespace
}  // namespace penstock
