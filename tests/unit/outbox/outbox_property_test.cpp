#include <gmock/gmock.h>

#include <random>

#include "outbox/outbox_rig.h"

namespace penstock {
namespace {

/// Only what was made in the second before a crash may be missing, and no topic may go back in time.
void check_under_mixed_faults(unsigned seed) {
  std::mt19937 random(seed);
  OutboxRig rig;
  rig.step = 5ms;
  std::vector<Instant> crashes;
  const bool disk_may_fail = seed % 2 == 0;
  for (int round = 0; round < 600; ++round) {
    rig.send("t" + std::to_string(random() % 3));
    switch (random() % 40) {
      case 0: rig.disconnect(); break;
      case 1: rig.silent = true; break;
      case 2: rig.bytes_per_second = random() % 2 == 0 ? 3000 : 1e6; break;
      case 3: rig.disk_time = 5ms * (random() % 40); break;
      case 4: rig.disk_fails = disk_may_fail && !rig.disk_fails; break;
      case 5:
        if (disk_may_fail) break;
        crashes.push_back(rig.now);
        rig.restart();
        break;
      case 6:
      case 7: rig.send("alarm", Delivery::record); break;
      case 8:
      case 9: rig.send("result", Delivery::result); break;
      default:
        if (!rig.connected && random() % 8 == 0) rig.connect(random() % 2 == 0 ? 5 : 1024);
    }
    rig.run(5ms * (random() % 20));
  }
  rig.disconnect();
  rig.disk_fails = false;
  rig.bytes_per_second = 1e6;
  rig.connect();
  rig.run(20s);

  EXPECT_EQ(rig.outbox->depth(rig.stored()), 0U);
  for (const int number : rig.missing()) {
    const auto crash = std::ranges::lower_bound(crashes, rig.made_at.at(number));
    EXPECT_TRUE(crash != crashes.end() && *crash - rig.made_at.at(number) < 1s) << number;
  }
  for (const std::string topic : {"t0", "t1", "t2", "alarm"}) {
    EXPECT_TRUE(std::ranges::is_sorted(rig.numbers(topic))) << topic;
  }
  for (const std::string topic : {"t0/history", "alarm/history", "result"}) {
    std::set<int> seen;
    for (const int number : rig.numbers(topic)) {
      EXPECT_TRUE(!seen.insert(number).second || number == *seen.rbegin()) << topic << " " << number;
    }
  }
}

void check_with_a_fickle_broker(unsigned seed) {
  const std::vector<std::pair<std::string, Delivery>> topics{
      {"t", Delivery::reading}, {"alarm", Delivery::record}, {"info", Delivery::state}, {"result", Delivery::result}};
  const std::vector<std::string> victims{"", "status", "t", "alarm", "info", "result", "t/history", "alarm/history"};
  std::mt19937 random(seed);
  OutboxRig rig;
  rig.step = 10ms;
  rig.connect();
  std::map<std::string, int> newest;
  std::set<int> states;
  for (int round = 0; round < 300; ++round) {
    const auto& [topic, delivery] = topics[random() % topics.size()];
    newest[topic] = rig.send(topic, delivery);
    if (delivery == Delivery::state) states.insert(rig.last_number);
    switch (random() % 20) {
      case 0: rig.refuses_all = random() % 2 == 0; break;
      case 1: rig.refused_topic = victims[random() % victims.size()]; break;
      case 2: rig.swallowed_topic = victims[random() % victims.size()]; break;
      case 3: rig.disconnect(); break;
      default:
        if (!rig.connected && random() % 4 == 0) rig.connect();
    }
    rig.run(10ms * (random() % 50));
  }
  rig.refuses_all = false;
  rig.refused_topic = rig.swallowed_topic = "";
  if (!rig.connected) rig.connect();
  for (int second = 0; second < 400; ++second) {
    // As the link does when no answer at all comes.
    if (rig.outbox->silent_since() < rig.now - 20s) {
      rig.disconnect();
      rig.connect();
    }
    rig.send("other");
    rig.run(1s);
  }

  EXPECT_EQ(rig.outbox->depth(rig.stored()), 0U);
  EXPECT_THAT(rig.missing(), testing::IsSubsetOf(states));
  for (const std::string topic : {"t", "alarm", "info"}) {
    const std::vector<int> shown = rig.numbers(topic);
    EXPECT_TRUE(std::ranges::is_sorted(shown) && !shown.empty() && shown.back() == newest[topic]) << topic;
  }
}

TEST(OutboxProperty, EveryRetainedTopicEndsAtThePresentWhateverTheBrokerRefusedOrSwallowed) {
  for (unsigned seed = 1; seed <= 25 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    check_with_a_fickle_broker(seed);
  }
}

TEST(OutboxProperty, AccountsForEveryMessageUnderMixedFaults) {
  for (unsigned seed = 1; seed <= 60 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    check_under_mixed_faults(seed);
  }
}

}  // namespace
}  // namespace penstock
