#include <gmock/gmock.h>

#include "outbox/outbox_rig.h"

namespace penstock {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class OutboxTest : public testing::Test, public OutboxRig {
 protected:
  /// The longest that a message made after `since` took to arrive on its retained topic.
  [[nodiscard]] Duration worst_live_delay(Instant since) const {
    Duration worst{};
    for (const Arrival& arrival : arrivals) {
      if (!arrival.retained || arrival.topic == "status" || made_at.at(arrival.number) < since) continue;
      worst = std::max(worst, arrival.at - made_at.at(arrival.number));
    }
    return worst;
  }

  void commit_state(const std::string& state, std::vector<bool>& answers) {
    outbox->commit(
        message("alarm", Delivery::record), {.device_state = {{"ph", state}}},
        [&answers](bool written) { answers.push_back(written); }, now);
  }
};

TEST_F(OutboxTest, AHealthyBrokerCostsNoDiskWritesEvenFarAway) {
  latency = 150ms;
  connect();
  send("stats", Delivery::state);
  poll(200, 1s, 5s);
  disk_writes = 0;
  send("stats", Delivery::state);
  poll(200, 1s, 10s);
  EXPECT_EQ(disk_writes, 0);
  EXPECT_THAT(missing(), IsEmpty());
}

TEST_F(OutboxTest, ReadingsFromJustBeforeTheFirstConnectGoOutLiveOnly) {
  send("t");
  send("alarm", Delivery::record);
  run(100ms);
  connect();
  run(1s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "alarm", "t"));
}

TEST_F(OutboxTest, WhatIsNotAcknowledgedIsOnASlowDiskWithinASecond) {
  disk_time = 300ms;
  connect();
  silent = true;
  for (int round = 0; round < 100; ++round) {
    send("t");
    run(50ms);
    ASSERT_GE(static_cast<int>(stored()), round + 2 - 20);
  }
}

TEST_F(OutboxTest, ALateAcknowledgementErasesTheRowAndMakesNoHistory) {
  connect();
  silent = true;
  send("t");
  run(1s);
  EXPECT_EQ(stored(), 1U);
  silent = false;
  run(1s);
  EXPECT_EQ(outbox->depth(stored()), 0U);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "t"));
}

TEST_F(OutboxTest, RecordsAndResultsAreOnDiskBeforeTheyAreSent) {
  connect();
  disk_time = 1s;
  std::vector<bool> answers;
  commit_state("a", answers);
  send("result", Delivery::result);
  send("t");
  run(900ms);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "t"));
  EXPECT_THAT(answers, IsEmpty());
  run(3s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "t", "alarm", "result"));
  EXPECT_FALSE(arrivals.back().retained);
  EXPECT_THAT(answers, ElementsAre(true));
  EXPECT_EQ(stored(), 0U);
}

TEST_F(OutboxTest, AfterAnOutageStatusAndStateComeFirstThenResultsThenHistory) {
  connect();
  send("info", Delivery::state);
  run(1s);
  silent = true;
  send("t");
  send("result", Delivery::result);
  run(100ms);
  disconnect();
  send("alarm", Delivery::record);
  send("alarm", Delivery::record);
  send("t");
  run(100ms);
  arrivals.clear();
  connect();
  send("result", Delivery::result);
  run(1s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "info", "t", "alarm", "result", "result", "alarm/history",
                                            "alarm/history", "t/history", "t/history"));
  EXPECT_THAT(numbers("t"), ElementsAre(6));
  EXPECT_THAT(numbers("t/history"), ElementsAre(2, 6));
  EXPECT_THAT(numbers("alarm"), ElementsAre(5));
  EXPECT_THAT(numbers("result"), ElementsAre(3, 7));
  EXPECT_FALSE(arrivals.back().retained);
}

TEST_F(OutboxTest, AnEarlierRunsMessagesNeverReachARetainedTopic) {
  disconnect();
  send("t");
  send("alarm", Delivery::record);
  run(1s);
  restart();
  connect();
  run(1s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "alarm/history", "t/history"));
}

TEST_F(OutboxTest, ARecordDoesNotUndoNewerState) {
  connect();
  send("calibration", Delivery::record);
  send("calibration", Delivery::state);
  run(1s);
  EXPECT_THAT(numbers("calibration"), ElementsAre(2));
  EXPECT_THAT(numbers("calibration/history"), ElementsAre(1));
}

TEST_F(OutboxTest, LiveMessagesDoNotWaitBehindTheBacklogOnASlowLink) {
  disconnect();
  poll(2, 10ms, 5s);
  bytes_per_second = 8000;
  latency = 100ms;
  connect();
  const Instant began = now;
  poll(2, 1s, 75s);
  EXPECT_LT(worst_live_delay(began), 450ms);
  EXPECT_THAT(missing(), IsEmpty());
}

TEST_F(OutboxTest, ALinkSlowerThanThePollsKeepsEveryTopicFreshAndLosesNothing) {
  bytes_per_second = 4000;
  connect();
  poll(10, 100ms, 10s);
  const Instant settled = now;
  arrivals.clear();
  poll(10, 100ms, 20s);
  EXPECT_LT(worst_live_delay(settled), 1200ms);
  for (int n = 0; n < 10; ++n) EXPECT_GE(numbers("t" + std::to_string(n)).size(), 18U) << n;
  bytes_per_second = 1e7;
  run(5s);
  for (const int number : missing()) EXPECT_LT(made_at.at(number), settled);
  EXPECT_EQ(stored(), 0U);
}

TEST_F(OutboxTest, TheBacklogKeepsDrainingWhenTheRoundTripGrows) {
  disconnect();
  poll(10, 10ms, 10s);
  bytes_per_second = 100'000;
  latency = 10ms;
  connect();
  poll(1, 50ms, 5s);
  latency = 100ms;
  poll(1, 50ms, 55s);
  run(1s);
  EXPECT_THAT(missing(), IsEmpty());
}

TEST_F(OutboxTest, KeepsToTheBrokersReceiveMaximum) {
  disconnect();
  poll(100, 100ms, 1s);
  connect(20);
  poll(100, 100ms, 2s);
  EXPECT_LE(most_unanswered, 20U);
  EXPECT_THAT(missing(), IsEmpty());
}

TEST_F(OutboxTest, ARetiredTopicIsForgottenOnlyAtItsAcknowledgement) {
  disconnect();
  send("old", Delivery::record);
  send("kept", Delivery::state);
  run(1s);
  restart();
  outbox->retire([](const std::string& topic) { return topic == "kept"; });
  connect();
  silent = true;
  run(1s);
  EXPECT_THAT(topics, ElementsAre("kept", "old"));
  disconnect();
  connect();
  run(1s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "old", "old/history"));
  EXPECT_THAT(numbers("old"), ElementsAre(0));
  EXPECT_THAT(topics, ElementsAre("kept"));
}

TEST_F(OutboxTest, RetiringSendsWhatWaitsToHistoryAndATopicMayReturn) {
  connect();
  send("t");
  send("alarm", Delivery::record);
  outbox->retire([](const std::string&) { return false; });
  run(2s);
  EXPECT_THAT(numbers("t"), ElementsAre(0));
  EXPECT_THAT(numbers("alarm"), ElementsAre(0));
  EXPECT_THAT(missing(), IsEmpty());
  EXPECT_THAT(topics, IsEmpty());
  send("t");
  run(1s);
  EXPECT_THAT(numbers("t"), ElementsAre(0, 3));
  EXPECT_THAT(topics, ElementsAre("t"));
}

TEST_F(OutboxTest, RepublishesByPrefix) {
  connect();
  send("homeassistant/a", Delivery::state);
  send("info", Delivery::state);
  run(1s);
  outbox->republish("homeassistant/");
  run(1s);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "homeassistant/a", "info", "homeassistant/a"));
}

TEST_F(OutboxTest, WhatTheBrokerRefusesIsKeptAndHoldsUpNothingElse) {
  disconnect();
  poll(2, 100ms, 1s);
  refused_topic = "t0/history";
  connect();
  run(20s);
  EXPECT_EQ(numbers("t1/history").size(), 10U);
  EXPECT_EQ(stored(), 10U);
  refused_topic.clear();
  run(30s);
  EXPECT_EQ(numbers("t0/history").size(), 10U);
  EXPECT_EQ(stored(), 0U);
}

TEST_F(OutboxTest, ThePresentIsOfferedUntilItIsTaken) {
  refuses_all = true;
  connect();
  send("availability", Delivery::state);
  const int newest = send("availability", Delivery::state);
  const int alarm = send("alarm", Delivery::record);
  const int reading = send("t");
  run(3s);
  refuses_all = false;
  run(6s);
  EXPECT_THAT(numbers("status"), ElementsAre(1));
  EXPECT_THAT(numbers("availability"), ElementsAre(newest));
  EXPECT_THAT(numbers("alarm"), ElementsAre(alarm));
  EXPECT_THAT(numbers("t"), ElementsAre(reading));
}

TEST_F(OutboxTest, ATopicThatStaysDeniedIsOfferedOnceAMinute) {
  step = 10ms;
  refused_topic = "info";
  connect();
  send("info", Delivery::state);
  poll(1, 1s, 2min);
  refusals = 0;
  poll(1, 1s, 10min);
  EXPECT_NEAR(refusals, 10, 1);
}

TEST_F(OutboxTest, WhenTheBrokerRelentsNothingSitsOutALongPause) {
  step = 10ms;
  refuses_all = true;
  connect();
  send("alarm", Delivery::record);
  poll(1, 1s, 12min);
  refuses_all = false;
  poll(1, 1s, 10s);
  EXPECT_THAT(numbers("alarm"), ElementsAre(1));
  EXPECT_THAT(missing(), IsEmpty());
}

TEST_F(OutboxTest, WhatAloneGetsNoAnswerIsSentAgain) {
  swallowed_topic = "alarm";
  connect();
  send("alarm", Delivery::record);
  poll(1, 1s, 2s);
  swallowed_topic.clear();
  poll(1, 1s, 15s);
  EXPECT_THAT(numbers("alarm"), ElementsAre(1));
  EXPECT_EQ(outbox->depth(stored()), 0U);
}

TEST_F(OutboxTest, WithAFailingDiskAllGoesOutFromMemoryAndChangesAreStoredLater) {
  disk_fails = true;
  connect();
  std::vector<bool> answers;
  commit_state("a", answers);
  run(100ms);
  EXPECT_THAT(numbers("alarm"), ElementsAre(1));
  disconnect();
  commit_state("b", answers);
  poll(1, 100ms, 3s);
  connect();
  run(3s);
  EXPECT_EQ(numbers("t0/history").size(), 30U);
  EXPECT_THAT(numbers("alarm/history"), ElementsAre(2));

  disk_fails = false;
  commit_state("c", answers);
  run(2s);
  EXPECT_THAT(answers, ElementsAre(false, false, true));
  EXPECT_THAT(device_states, ElementsAre("a", "b", "c"));
  EXPECT_THAT(topics, ElementsAre("alarm", "t0"));
  EXPECT_EQ(stored(), 0U);
}

TEST_F(OutboxTest, MemoryIsBoundedWhileTheDiskFailsAndDropsAreCounted) {
  disk_fails = true;
  disconnect();
  send("alarm", Delivery::record);
  poll(1000, 100ms, 2s);
  EXPECT_EQ(outbox->depth(0), kMostHeldMessages + 1);
  disk_fails = false;
  run(2s);
  EXPECT_EQ(outbox->dropped(Lane::readings), 20'000 - kMostHeldMessages);
  EXPECT_EQ(stored(), kMostHeldMessages + 1);
  EXPECT_EQ(std::stoi(*rows[Lane::readings].rbegin()->second.payload), last_number);
}

TEST_F(OutboxTest, CommitsBehindAHungDiskAreBoundedAndAllAnswered) {
  disk_time = 1h;
  connect();
  std::vector<bool> answers;
  for (size_t n = 0; n < kMostHeldMessages + 10; ++n) commit_state("a", answers);
  for (const OnStored& on_stored : outbox->take_overflow()) on_stored(false);
  EXPECT_EQ(answers.size(), 10U);
  EXPECT_EQ(outbox->dropped(Lane::records), 10U);
}

TEST_F(OutboxTest, AShutdownSavesAtOnceAndSendsOnlyTheStatus) {
  connect();
  run(10ms);
  send("t");
  outbox->save_all();
  outbox->announce("status", "2");
  run(20ms);
  EXPECT_THAT(arrived_topics(), ElementsAre("status", "status"));
  EXPECT_EQ(stored(), 1U);
  EXPECT_FALSE(outbox->busy());
}

}  // namespace
}  // namespace penstock
