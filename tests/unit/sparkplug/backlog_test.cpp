#include <spdlog/spdlog.h>

#include <numeric>
#include <random>

#include "sparkplug/node_rig.h"

namespace penstock::sparkplug {
namespace {

struct Outage : testing::Test, NodeRig {
  void read_each_second(int from, int to) {
    for (int value = from; value < to; ++value) {
      read(value);
      pass(1s);
    }
  }
  void read_many(int count) {
    for (int value = 0; value < count; ++value) {
      read(value);
      if (value % 500 == 0) pass(1s);
    }
    pass(2s);
  }
};

std::vector<double> counting(int from, int to) {
  std::vector<double> all(static_cast<size_t>(to - from));
  std::iota(all.begin(), all.end(), from);
  return all;
}

TEST_F(Outage, AHealthyLinkWritesNothingAndRepeatsNothing) {
  start_born();
  read_each_second(0, 200);
  EXPECT_EQ(store.written, 0U);
  EXPECT_EQ(values(false), counting(0, 200));
  EXPECT_TRUE(values(true).empty());
}

TEST_F(Outage, TheUnconfirmedAndTheLastMinuteAreSentAgainWithTheirOwnTimes) {
  start_born();
  const uint64_t began = epoch_milliseconds(clock.date);
  read_each_second(0, 100);
  // However long this lasts, what was held stays so.
  is_silent = true;
  read_each_second(100, 200);
  EXPECT_GE(store.rows.size(), 97U);
  seen.clear();
  connect();
  pass(70s);
  const std::vector<double> again = values(true);
  EXPECT_THAT(again.at(0), testing::AllOf(testing::Ge(38), testing::Le(40)));
  EXPECT_EQ(again, counting(static_cast<int>(again[0]), 200));
  for (const SeenMetric& metric : metrics("DDATA", "ph"))
    EXPECT_EQ(metric.time, began + 1000 * static_cast<uint64_t>(*as_number(metric.value)));
  EXPECT_TRUE(store.rows.empty());
}

TEST_F(Outage, WhileBirthsDoNotComeBackLiveValuesGoOutAndAreKept) {
  echoes = false;
  start_born();
  read_each_second(0, 100);
  EXPECT_EQ(values(false), counting(0, 100));
  EXPECT_TRUE(values(true).empty());
  echoes = true;
  node->configure(map);
  pass(2s);
  EXPECT_EQ(values(true), counting(0, 100));
}

TEST_F(Outage, AHostThatKeepsAskingForRebirthsGetsAllAndNoneForEver) {
  start();
  revive("a");
  read_many(10'000);
  connect();
  for (int request = 0; request < 30; ++request) {
    pass(1s);
    ask_rebirth();
  }
  std::map<double, int> times;
  for (const double value : values(true)) ++times[value];
  EXPECT_EQ(times.size(), 10'000U);
  for (const auto& [value, count] : times) ASSERT_LE(count, 4) << value;
  EXPECT_TRUE(store.rows.empty());
}

TEST_F(Outage, AFullBacklogDropsTheOldestAndCountsThem) {
  map.settings.max_samples = 1000;
  start();
  revive("a");
  read_many(5000);
  EXPECT_EQ(store.rows.size(), 1000U);
  connect();
  pass(6s);
  EXPECT_EQ(values(true), counting(4000, 5000));
  // The first reading has given its reason too.
  EXPECT_EQ(counter("Backlog/Dropped"), 4001);
  EXPECT_EQ(counter("Backlog/Waiting"), 0);
}

TEST_F(Outage, WithoutADiskTheNewestWaitInMemory) {
  store.is_broken = true;
  start();
  revive("a");
  read_many(21'000);
  connect();
  pass(15s);
  EXPECT_EQ(values(true), counting(1000, 21'000));
  EXPECT_EQ(counter("Backlog/Dropped"), 1001);
  EXPECT_EQ(metrics("NBIRTH", "Backlog/Problem").at(0).value, Value(std::string("broken")));
}

TEST_F(Outage, SamplesWaitForAnOfflineOrDisabledDeviceButNotForARemovedOne) {
  map.alarms["c"] = map.alarms["d"] = {};
  start();
  for (const char* device : {"b", "c", "d", "a"}) read(1, device);
  revive("a");
  const NodeMap whole = map;
  map.alarms.erase("c");
  map.alarms.erase("d");
  map.disabled = {"c"};
  node->configure(map);
  node->forget_removed();
  connect();
  pass(6s);
  EXPECT_THAT(kinds(), testing::ElementsAre("NBIRTH", "DBIRTH/a", "DDATA/a"));
  EXPECT_EQ(counter("Backlog/Waiting"), 4);
  EXPECT_EQ(counter("Backlog/Dropped"), 2);
  node->configure(whole);
  for (const char* device : {"b", "c", "d"}) revive(device);
  pass(2s);
  EXPECT_THAT(values(true, "b"), testing::ElementsAre(1));
  EXPECT_THAT(values(true, "c"), testing::ElementsAre(1));
  EXPECT_TRUE(values(true, "d").empty());
}

TEST_F(Outage, LiveValuesOvertakeTheBacklogUnlessItIsToGoFirst) {
  for (const bool backlog_first : {false, true}) {
    store.rows.clear();
    seen.clear();
    map.settings.backlog_first = backlog_first;
    start();
    revive("a");
    read_many(3000);
    connect();
    for (int value = 3000; value < 3400; ++value) {
      pass(50ms);
      read(value);
    }
    pass(1s);
    const auto all = metrics("DDATA", "ph");
    EXPECT_EQ(all.size(), 3400U);
    EXPECT_EQ(std::ranges::is_sorted(all, {}, &SeenMetric::value), backlog_first);
    EXPECT_FALSE(all.back().is_historical);
  }
}

TEST(Outages, WhateverHappensEachSampleArrivesAndNoLiveValueIsOld) {
  spdlog::set_level(spdlog::level::off);
  for (unsigned seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    NodeRig rig;
    rig.map.settings.backlog_first = seed % 3 == 0;
    rig.start_born();
    int next = 0;
    for (int step = 0; step < 300; ++step) {
      switch (random() % 24) {
        case 0: rig.is_silent = true; break;
        case 1: rig.node->disconnected(); break;
        case 2:
        case 3: rig.connect(); break;
        case 4: rig.ask_rebirth(); break;
        case 5: rig.node->hear("a", Availability{rig.clock.date, false}); break;
        case 6: rig.revive("a"); break;
        case 7: rig.confirms = !rig.confirms; break;
        case 8: rig.store.is_broken = !rig.store.is_broken; break;
        case 9: rig.clock.date -= 1h; break;
        case 10: rig.pass(20s); break;
        case 11:
          rig.store.is_broken = false;
          rig.node->save();
          rig.start();
          break;
        default: rig.read(next++);
      }
      rig.pass(50ms * (random() % 8));
    }
    rig.confirms = true;
    rig.store.is_broken = false;
    rig.revive("a");
    rig.connect();
    rig.pass(70s);

    std::set<double> arrived;
    double live = -1;
    for (const SeenMetric& metric : rig.metrics("D", "ph")) {
      if (is_null(metric.value)) continue;
      if (!metric.is_historical) {
        ASSERT_LE(std::exchange(live, *as_number(metric.value)), *as_number(metric.value));
      }
    }
    for (const SeenMetric& metric : rig.metrics("DDATA", "ph")) arrived.insert(*as_number(metric.value));
    ASSERT_EQ(std::vector(arrived.begin(), arrived.end()), counting(0, next));
    ASSERT_TRUE(rig.store.rows.empty());
  }
  spdlog::set_level(spdlog::level::info);
}

}  // namespace
}  // namespace penstock::sparkplug
