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

class FickleBroker {
 public:
  explicit FickleBroker(unsigned seed) : random_(seed) {
    rig_.step = 10ms;
    rig_.hangs_up_on = [this](const Publish& publish) {
      return publish.payload->size() > largest_ ||
             (!denied_.empty() && publish.topic->find(denied_) != std::string::npos);
    };
    rig_.outbox->insist_on_results([](const std::string& topic) { return !topic.starts_with("typo"); });
    rig_.connect();
  }

  void misbehave() {
    const std::vector<std::pair<std::string, Delivery>> topics{
        {"a/reading", Delivery::reading}, {"b/reading", Delivery::reading}, {"a/alarm", Delivery::record},
        {"a/info", Delivery::state},      {"b/info", Delivery::state},      {"a/result", Delivery::result},
        {"typo/result", Delivery::result}};
    const std::vector<std::string> victims{"",         "status",          "a/reading",         "a/alarm",    "a/info",
                                           "a/result", "a/alarm/history", "a/reading/history", "typo/result"};
    const std::vector<std::string> parts{"", "a/", "info", "reading", "history", "result", "typo", "status", "/"};
    for (int round = 0; round < 300; ++round) {
      const auto& [topic, delivery] = topics[random_() % topics.size()];
      const int number = rig_.send(topic, delivery, random_() % 8 == 0 ? 2000 + random_() % 9000 : 330);
      if (delivery != Delivery::result) newest_[topic] = number;
      if (delivery == Delivery::state) states_.insert(number);
      if (topic == "typo/result") typos_.insert(number);
      switch (random_() % 30) {
        case 0: rig_.refuses_all = random_() % 2 == 0; break;
        case 1: rig_.refused_topic = victims[random_() % victims.size()]; break;
        case 2: rig_.swallowed_topic = victims[random_() % victims.size()]; break;
        case 3: denied_ = parts[random_() % parts.size()]; break;
        case 4: largest_ = random_() % 2 == 0 ? SIZE_MAX : 1000 + random_() % 8000; break;
        case 5: rig_.disconnect(); break;
        default:
          if (!rig_.connected && random_() % 4 == 0) rig_.connect();
      }
      rig_.run(10ms * (random_() % 50));
    }
  }

  /// Whatever it now does to other messages, one that it takes must arrive.
  void check_that_the_rest_flows() {
    rig_.refuses_all = false;
    go_on_for(60s);
    const int number = rig_.send("bystander", Delivery::state);
    go_on_for(30s);
    EXPECT_THAT(rig_.missing(), testing::Not(testing::Contains(number)));
  }

  void check_after_its_return() {
    rig_.refused_topic = rig_.swallowed_topic = denied_ = "";
    largest_ = SIZE_MAX;
    go_on_for(10min);
    EXPECT_EQ(rig_.outbox->depth(rig_.stored()), 0U);
    size_t missing_typos = 0;
    for (const int number : rig_.missing()) {
      missing_typos += typos_.count(number);
      EXPECT_TRUE(states_.contains(number) || typos_.contains(number)) << number;
    }
    EXPECT_LE(missing_typos, rig_.given_up.size());
    EXPECT_THAT(rig_.given_up, testing::Each("typo/result"));
    EXPECT_THAT(rig_.outbox->set_aside(), testing::IsEmpty());
    for (const auto& [topic, newest] : newest_) {
      const std::vector<int> shown = rig_.numbers(topic);
      EXPECT_TRUE(std::ranges::is_sorted(shown) && !shown.empty() && shown.back() == newest) << topic;
    }
  }

 private:
  void go_on_for(Duration time) {
    if (!rig_.connected) rig_.connect();
    for (const Instant end = rig_.now + time; rig_.now < end; rig_.run(1s)) {
      // As the link does when no answer at all comes.
      if (rig_.outbox->silent_since() < rig_.now - 20s) {
        rig_.disconnect();
        rig_.connect();
      }
      rig_.send("other");
    }
  }

  std::mt19937 random_;
  OutboxRig rig_;
  std::string denied_;
  size_t largest_ = SIZE_MAX;
  std::map<std::string, int> newest_;
  std::set<int> states_;
  std::set<int> typos_;
};

TEST(OutboxProperty, WhateverTheBrokerDidEveryTopicEndsAtThePresentAndEveryMessageIsDeliveredOrNamed) {
  for (unsigned seed = 1; seed <= 30 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    FickleBroker broker(seed);
    broker.misbehave();
    broker.check_that_the_rest_flows();
    broker.check_after_its_return();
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
