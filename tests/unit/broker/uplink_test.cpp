#include "broker/uplink.h"

#include <gmock/gmock.h>

#include <future>

#include "broker/retry_plan.h"
#include "store/temporary_folder.h"

namespace penstock {
namespace {

TEST(RetryPlanTest, BrokersAreTriedInTurnAndThePauseDoublesWithEachRound) {
  RetryPlan plan(2);
  for (const Duration after_round : {200ms, 400ms, 800ms, 1600ms, 3200ms, 5000ms, 5000ms}) {
    EXPECT_EQ(plan.broker(), 0U);
    EXPECT_EQ(plan.could_not_connect(), 200ms);
    EXPECT_EQ(plan.broker(), 1U);
    EXPECT_EQ(plan.could_not_connect(), after_round);
  }
  EXPECT_EQ(plan.was_closed(1h), 200ms);
  EXPECT_EQ(plan.broker(), 0U);
  EXPECT_EQ(plan.went_silent(), 200ms);
  EXPECT_EQ(plan.broker(), 1U);
}

TEST(RetryPlanTest, ARefusedLoginIsTriedEverMoreSeldom) {
  RetryPlan plan(1);
  for (int outage = 0; outage < 100; ++outage) plan.could_not_connect();
  EXPECT_EQ(plan.login_was_refused(), 5s);
  Duration waited{};
  for (int tries = 0; tries < 11; ++tries) waited += plan.login_was_refused();
  EXPECT_GT(waited, 10min);
  EXPECT_EQ(plan.login_was_refused(), 5min);
  plan.was_closed(1h);
  EXPECT_EQ(plan.login_was_refused(), 200ms);
}

TEST(RetryPlanTest, ARefusalDoesNotSlowTheTriesOfAnotherBroker) {
  RetryPlan plan(2);
  for (int round = 0; round < 100; ++round) {
    plan.could_not_connect();
    EXPECT_LE(plan.login_was_refused(), 5s);
  }
}

TEST(RetryPlanTest, TwinsBackOffAndStaySo) {
  RetryPlan plan(1);
  // Each connection lasts for the other's pause.
  Duration pause = 200ms;
  for (int round = 0; round < 100; ++round) pause = plan.was_closed(pause + 1s);
  EXPECT_TRUE(plan.pushed_out());
  EXPECT_EQ(pause, 10s);
  EXPECT_EQ(plan.was_closed(1min), 200ms);
  EXPECT_FALSE(plan.pushed_out());
}

TEST(RetryPlanTest, HangUpsThatMessagesExplainAreNoTwinButSuspicionAloneIsNotEnough) {
  RetryPlan plan(1);
  for (int round = 0; round < 10; ++round) {
    for (const auto cause : {HangUp::Cause::unknown, HangUp::Cause::suspected, HangUp::Cause::message}) {
      EXPECT_LE(plan.was_closed(1s, cause), 400ms);
      EXPECT_FALSE(plan.pushed_out() || plan.slow_start());
    }
  }
  for (int round = 0; round < 5; ++round) plan.was_closed(1s, HangUp::Cause::suspected);
  plan.was_closed(1s, HangUp::Cause::message);
  EXPECT_TRUE(plan.pushed_out() && plan.slow_start());
}

TEST(RetryPlanTest, ABrokerThatRestartsOftenIsNoTwin) {
  RetryPlan plan(1);
  for (int round = 0; round < 10; ++round) {
    plan.was_closed(1s);
    EXPECT_FALSE(plan.pushed_out());
    plan.could_not_connect();
  }
}

TEST(UplinkTest, AnIpv6AddressGetsItsBrackets) {
  EXPECT_EQ(authority_of({"::1", 1883}), "[::1]:1883");
  EXPECT_EQ(authority_of({"localhost", 1883}), "localhost:1883");
}

TEST(UplinkTest, WithNoBrokerEverythingReachesTheStoreAlsoAfterStop) {
  const TemporaryFolder folder;
  Store store(folder.path(), 1U << 20U);
  {
    Uplink uplink(store, {});
    uplink.send({"t", "1", Delivery::reading});
    std::promise<bool> stored;
    uplink.commit(Message{"alarm", "2", Delivery::record}, {.device_state = {{"ph", "{}"}}},
                  [&stored](bool written) { stored.set_value(written); });
    EXPECT_TRUE(stored.get_future().get());
    EXPECT_EQ(store.device_states().size(), 1U);
    EXPECT_EQ(uplink.stats().depth, 2U);
    uplink.stop(system_clock().now() + 100ms);
    uplink.send({"t", "3", Delivery::reading});
  }
  EXPECT_THAT(store.status().rows.items, testing::ElementsAre(0, 1, 2));
  EXPECT_THAT(store.retained_topics(), testing::ElementsAre("alarm", "t"));
}

}  // namespace
}  // namespace penstock
