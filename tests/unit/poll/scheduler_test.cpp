#include <gmock/gmock.h>

#include <set>

#include "poll/fake_device.h"
#include "simulated_wire.h"

namespace penstock {
namespace {

constexpr Duration kExchange = 42ms;

class SchedulerTest : public testing::Test {
 protected:
  struct Sent {
    Instant at;
    int address;
    Request request;
  };

  void add(int count, Duration interval) {
    for (int i = 0; i < count; ++i) {
      stations.emplace_back().period = interval;
      stations.back().place.address = static_cast<int>(stations.size());
    }
  }

  void step(Instant end) {
    if (!scheduler) scheduler.emplace(clock, stations_of(stations));
    const auto turn = scheduler->next();
    if (!turn) return clock.advance_to(std::min(end, scheduler->wake_at()));
    sent.push_back({clock.now(), turn->endpoint.address, *turn->request});
    Outcome outcome = Words{0};
    if (!scripted.empty()) {
      outcome = scripted.front();
      scripted.pop_front();
    } else if (dead.contains(turn->endpoint.address) || !is_heard(turn->endpoint)) {
      outcome = silence;
    }
    const bool timed_out = !outcome && outcome.error().kind == FaultKind::timeout;
    clock.instant += timed_out ? turn->endpoint.timeout + 12ms : kExchange;
    if (outcome) answered_time += kExchange;
    scheduler->complete(outcome, 10ms);
    if (std::exchange(late_reply, false) && late_replies_are_heard) scheduler->heard_stray_frame();
  }

  /// Address 3 may sleep, or be slow.
  bool is_heard(const Endpoint& endpoint) {
    if (endpoint.address != 3) return true;
    if (clock.now() - std::exchange(asked_at, clock.now()) > sleeps_after) return false;
    late_reply = reply_time > endpoint.timeout;
    return !late_reply;
  }

  /// Of address 3, at worst, whenever it returns.
  Duration time_to_return(const std::set<int>& away) {
    Duration worst{};
    for (Duration absence = 200s; absence < 300s; absence += 3700ms) {
      dead = away;
      const auto habits = std::pair(std::exchange(reply_time, 0s), std::exchange(sleeps_after, 100000h));
      run_for(absence);
      std::tie(reply_time, sleeps_after) = habits;
      dead.erase(3);
      const Instant back = clock.now();
      const size_t before = stations[2].readings.size();
      while (stations[2].readings.size() == before && clock.now() < back + 1h) step(back + 1h);
      worst = std::max(worst, clock.now() - back);
      sent.clear();
    }
    return worst;
  }

  double answered_share() {
    answered_time = 0s;
    run_for(1h);
    return to_seconds(answered_time) / 3600;
  }

  void run_for(Duration duration) {
    for (const Instant end = clock.now() + duration; clock.now() < end;) step(end);
  }

  [[nodiscard]] auto writes_sent() const {
    return std::ranges::count_if(sent, [](const Sent& each) { return each.request.changes_instrument(); });
  }

  const Outcome silence = tl::unexpected(Fault{FaultKind::timeout});
  const Outcome busy = tl::unexpected(Fault{.kind = FaultKind::refused, .code = 6, .may_have_acted = false});
  const Request write = Request::write(Function::write_register, 1, {1});
  SimulatedClock clock;
  std::deque<FakeDevice> stations;
  std::optional<Scheduler> scheduler;
  std::set<int> dead;
  std::deque<Outcome> scripted;
  std::vector<Sent> sent;
  Duration answered_time{};
  Duration reply_time{};
  bool late_reply = false;
  bool late_replies_are_heard = true;
  Duration sleeps_after = 100000h;
  Instant asked_at;
};

TEST_F(SchedulerTest, PollsStayOnTheirGridWhateverTheWallClockDoes) {
  add(3, 1s);
  for (const Duration jump : {1h, -2h, 1h}) {
    run_for(20min);
    clock.wall_offset += jump;
  }
  for (const FakeDevice& station : stations) {
    ASSERT_EQ(station.readings.size(), 3600);
    EXPECT_EQ(station.readings.back() - station.readings.front(), 3599s);
  }
  EXPECT_EQ(scheduler->counters(2).missed_slots, 0);
}

TEST_F(SchedulerTest, MissedSlotsAreCountedAndNotCaughtUp) {
  add(1, 1s);
  run_for(500ms);
  clock.instant += 10s;
  run_for(2s);
  EXPECT_EQ(scheduler->counters(0).missed_slots, 9);
  EXPECT_EQ(stations[0].readings.size(), 4);
}

TEST_F(SchedulerTest, AFullLineIsSharedEvenly) {
  add(4, 0s);
  add(4, 10ms);
  add(1, 5s);
  run_for(100s);
  for (size_t i = 1; i < 8; ++i) EXPECT_NEAR(stations[i].readings.size(), stations[0].readings.size(), 2);
  EXPECT_EQ(stations[8].readings.size(), 20);
}

TEST_F(SchedulerTest, TwoDeadOfEightLeaveNinetySixPercentAndOneIsBackWithinFiveSeconds) {
  add(8, 0s);
  dead = {3, 6};
  run_for(20s);
  EXPECT_GT(answered_share(), 0.96);
  EXPECT_EQ(stations[2].offline_events, 1);
  EXPECT_LT(time_to_return({3, 6}), 5s);
}

TEST_F(SchedulerTest, APatientProbeDoesNotHoldUpTheNextOfAnyDevice) {
  add(8, 0s);
  dead = {3, 6};
  run_for(20s);
  sent.clear();
  run_for(10min);
  std::map<int, Instant> last_asked;
  for (const Sent& each : sent) {
    ASSERT_LT(each.at - last_asked.try_emplace(each.address, each.at).first->second, 4700ms);
    last_asked[each.address] = each.at;
  }
  EXPECT_EQ(last_asked.size(), 8);
}

TEST_F(SchedulerTest, HalfOfThirtyTwoDeadLeaveEightyPercentAndOneIsBackWithinTenSeconds) {
  add(32, 0s);
  for (int address = 1; address <= 32; address += 2) dead.insert(address);
  run_for(2min);
  EXPECT_GT(answered_share(), 0.81);
  EXPECT_LT(time_to_return(std::set(dead)), 10s);
}

TEST_F(SchedulerTest, ADeviceThatComesBackSlowerIsFoundByItsLateReply) {
  add(8, 0s);
  reply_time = 400ms;
  EXPECT_LT(time_to_return({3, 6}), 7s);
}

TEST_F(SchedulerTest, AndInTheEndEvenIfThatIsNeverHeard) {
  add(8, 0s);
  reply_time = 400ms;
  late_replies_are_heard = false;
  EXPECT_LT(time_to_return({3}), 55s);
  EXPECT_LT(time_to_return({3, 6}), 105s);
}

TEST_F(SchedulerTest, ALineWithRoomAlwaysHasPatience) {
  add(3, 1s);
  reply_time = 400ms;
  late_replies_are_heard = false;
  EXPECT_LT(time_to_return({3}), 15s);
}

TEST_F(SchedulerTest, ADeviceThatComesBackAsleepIsWoken) {
  add(8, 0s);
  sleeps_after = 800ms;
  EXPECT_LT(time_to_return({3, 6}), 15s);
  for (FakeDevice& station : stations) station.place.protocol = Protocol::modbus_tcp;
  EXPECT_LT(time_to_return({3, 6}), 30s);
}

TEST_F(SchedulerTest, ABriefProbeIsGuardedAsLongAsAnyRequest) {
  add(8, 0s);
  dead = {3};
  run_for(30s);
  for (int round = 0; round < 20; ++round) {
    while (sent.back().address != 3 || sent.back().request == write) step(kNever);
    stations[2].command(write);
    while (sent.back().request != write) step(kNever);
    const auto probe = std::find_if(sent.rbegin() + 1, sent.rend(), [](const Sent& each) { return each.address == 3; });
    ASSERT_GT(sent.back().at - probe->at, 1s);
    run_for(5s);
  }
}

TEST_F(SchedulerTest, NoiseDoesNotMakeEveryProbePatient) {
  add(8, 0s);
  dead = {3, 6};
  run_for(20s);
  answered_time = 0s;
  for (const Instant end = clock.now() + 1000s; clock.now() < end; step(end)) scheduler->heard_stray_frame();
  EXPECT_GT(to_seconds(answered_time) / 1000, 0.9);
}

TEST_F(SchedulerTest, AJencoMeterAlwaysGetsItsWholeTimeOut) {
  add(3, 0s);
  for (FakeDevice& station : stations) station.place.protocol = Protocol::jenco;
  reply_time = 499ms;
  late_replies_are_heard = false;
  EXPECT_LT(time_to_return({3}), 15s);
}

TEST_F(SchedulerTest, AReturningDeviceIsReadWithinFifteenSeconds) {
  add(8, 0s);
  for (const std::set<int>& away : {std::set{3}, {3, 6}, {1, 2, 3, 4, 5}, {1, 2, 3, 4, 5, 6, 7, 8}}) {
    for (Duration absence = 1s; absence < 2h; absence = absence * 3 / 2) {
      dead = away;
      run_for(absence);
      dead.erase(3);
      const size_t before = stations[2].readings.size();
      run_for(15s);
      ASSERT_GT(stations[2].readings.size(), before) << away.size() << " away for " << to_seconds(absence);
      sent.clear();
    }
  }
}

TEST_F(SchedulerTest, ManyDeadDevicesCannotStarveTheRest) {
  add(32, 0s);
  for (int address = 2; address <= 32; ++address) dead.insert(address);
  run_for(5min);
  answered_time = 0s;
  run_for(1000s);
  EXPECT_GT(to_seconds(answered_time) / 1000, 0.74);
  dead.clear();
  run_for(70s);
  for (const FakeDevice& station : stations) EXPECT_FALSE(station.readings.empty());
}

TEST_F(SchedulerTest, TheOthersKeepTheirRateWhileOneIsOff) {
  add(3, 1s);
  dead = {1};
  run_for(30s);
  EXPECT_EQ(stations[1].readings.size(), 30);
  EXPECT_EQ(stations[2].readings.size(), 30);
  EXPECT_EQ(stations[0].offline_events, 1);
  EXPECT_EQ(scheduler->counters(0).retries, 6);
}

TEST_F(SchedulerTest, ARefusalIsASignOfLifeAndBusyIsRetried) {
  add(1, 1s);
  int values = 0;
  stations[0].on_value = [&values](uint16_t, uint16_t) { ++values; };
  scripted = {busy, busy};
  run_for(900ms);
  EXPECT_EQ(values, 1);
  scripted.assign(60, busy);
  run_for(20s);
  EXPECT_EQ(stations[0].offline_events, 0);
}

TEST_F(SchedulerTest, ALateReplyHoldsUpItsOwnAddressAlone) {
  add(2, 0s);
  stations[0].registers = {10, 11};
  scripted = {silence};
  run_for(3s);
  const auto to_first = [this](uint16_t address, size_t from) {
    while (sent.at(from).address != 1 || sent.at(from).request.start != address) ++from;
    return from;
  };
  const size_t retry = to_first(10, 1);
  const size_t next = to_first(11, retry);
  EXPECT_LT(sent[retry].at - sent[0].at, 600ms);
  EXPECT_GE(sent[next].at - sent[retry].at, 1s);
  EXPECT_GT(next - retry, 20);
}

TEST_F(SchedulerTest, ALateJencoPageHoldsUpEveryJencoMeter) {
  add(3, 0s);
  stations[0].place.protocol = stations[1].place.protocol = Protocol::jenco;
  stations[0].place.retries = 0;
  scripted = {silence};
  run_for(2s);
  EXPECT_GE(stations[1].readings.front() - sent[0].at, 1s);
  EXPECT_LT(stations[2].readings.front() - sent[0].at, 600ms);
}

TEST_F(SchedulerTest, ACommandWaitsOnlyForTheExchangeInProgress) {
  add(8, 0s);
  for (FakeDevice& station : stations) station.registers = {1, 2, 3, 4};
  for (int round = 0; round < 20; ++round) {
    run_for(130ms);
    stations[4].command(write);
    step(kNever);
    ASSERT_EQ(sent.back().request, write);
  }
}

TEST_F(SchedulerTest, NeitherCommandsNorSettingsStarveOrAreStarved) {
  add(2, 0s);
  stations[0].upkeep_left = 50;
  run_for(100ms);
  EXPECT_EQ(sent[1].request.function, Function::read_holding);
  for (int i = 0; i < 2000; ++i) stations[1].command(write);
  run_for(42s);
  EXPECT_NEAR(writes_sent(), 500, 50);
  EXPECT_EQ(stations[0].upkeep_left, 0);
  EXPECT_GT(stations[0].readings.size(), 200);
}

TEST_F(SchedulerTest, ATriggerIsRepeatedOnlyWhenItCannotHaveActed) {
  add(1, 1h);
  stations[0].repeat = Repeat::never;
  run_for(1s);
  scripted = {busy, silence};
  stations[0].command(write);
  run_for(10s);
  EXPECT_EQ(writes_sent(), 2);
  EXPECT_TRUE(stations[0].command_outcomes.at(0).error().may_have_acted);
}

TEST_F(SchedulerTest, AnExpiredRequestNeverReachesTheWire) {
  add(1, 1h);
  stations[0].place.retries = 0;
  scripted = {silence};
  run_for(100ms);
  stations[0].expires = clock.now() + 200ms;
  stations[0].command(write);
  run_for(10s);
  EXPECT_EQ(writes_sent(), 0);
  EXPECT_EQ(stations[0].command_outcomes.at(0).error().kind, FaultKind::expired);
}

TEST_F(SchedulerTest, NorDoesTheRetryOfOneThatCannotHaveActed) {
  add(1, 1h);
  run_for(1s);
  scripted = {busy};
  stations[0].expires = clock.now() + 60ms;
  stations[0].command(write);
  run_for(10s);
  EXPECT_EQ(writes_sent(), 1);
  EXPECT_EQ(stations[0].command_outcomes.at(0).error().kind, FaultKind::expired);
}

TEST_F(SchedulerTest, AReplyToAnEarlierProcessIsWaitedOut) {
  add(3, 200ms);
  stations[2].place.timeout = 1min;
  const Instant start = clock.now();
  scheduler.emplace(clock, stations_of(stations));
  scheduler->hold_after_restart(0, start);
  scheduler->hold_after_restart(1, Instant::min());
  scheduler->hold_after_restart(2, start);
  run_for(3s);
  EXPECT_GT(stations[2].readings.at(0) - start, 2s);
  EXPECT_GT(stations[0].readings.front() - start, 1s);
  EXPECT_EQ(stations[1].readings.front() - start, kExchange);
  EXPECT_EQ(scheduler->counters(0).missed_slots, 0);
}

TEST_F(SchedulerTest, ASlowDeviceDoesNotHideADeadConnection) {
  add(1, 1s);
  add(1, 10min);
  run_for(1s);
  dead = {1, 2};
  run_for(6s);
  ASSERT_TRUE(scheduler->take_newly_offline());
  scheduler->poll_slow_devices_now();
  run_for(3s);
  EXPECT_TRUE(scheduler->take_all_failing());
}

TEST_F(SchedulerTest, OneSilentDeviceDoesNotBlameTheConnection) {
  add(2, 1s);
  dead = {1};
  run_for(1min);
  EXPECT_FALSE(scheduler->take_all_failing());
  dead = {1, 2};
  run_for(5s);
  EXPECT_TRUE(scheduler->take_all_failing());
}

TEST_F(SchedulerTest, DevicesFollowTheirPortAtOnce) {
  add(2, 1min);
  run_for(1s);
  scheduler->port_down({FaultKind::port_down});
  EXPECT_EQ(stations[1].offline_events, 1);
  scheduler->port_up();
  run_for(100ms);
  EXPECT_EQ(stations[1].readings.size(), 2);
}

}  // namespace
}  // namespace penstock
