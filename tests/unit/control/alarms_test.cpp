#include <cmath>
#include <random>

#include "control/device_rig.h"

namespace penstock {
namespace {

/// One event a second: 1 and 0 observe, ? is a bad value, a acknowledges, [ and ] suppress. The state after each is
/// A (active, unacknowledged), a (active, acknowledged), u (gone, unacknowledged) or . (normal).
std::string play(const AlarmRules& rules, std::string_view events) {
  Instant now{1h};
  AlarmMachine machine(rules, {});
  std::string states;
  for (const char event : events) {
    now += 1s;
    if (event == 'a') machine.acknowledge();
    if (event == '[' || event == ']') machine.suppress(event == '[');
    machine.observe(event == '0' || event == '1' ? std::optional(event == '1') : std::nullopt, now);
    const AlarmState& state = machine.state();
    states += state.active ? (state.acknowledged ? 'a' : 'A') : (state.acknowledged ? '.' : 'u');
  }
  return states;
}

TEST(AlarmMachine, FollowsItsTable) {
  const std::vector<std::tuple<AlarmRules, std::string, std::string>> table{{{}, "01a0", ".Aa."},
                                                                            {{}, "0100a", ".Auu."},
                                                                            {{}, "1a01", "Aa.A"},
                                                                            {{}, "?1??0?", ".AAAuu"},
                                                                            {{.on_delay = 2s}, "110111", ".....A"},
                                                                            {{.on_delay = 2s}, "1????1", ".....A"},
                                                                            {{.off_delay = 2s}, "1001000", "AAAAAAu"},
                                                                            {{.latching = true}, "100a", "AAA."},
                                                                            {{.latching = true}, "1a10", "Aaa."},
                                                                            {{}, "[11]1", "....A"},
                                                                            {{}, "1[00]0", "AAAAAu"},
                                                                            {{.on_delay = 2s}, "1[1]111", "......A"}};
  for (const auto& [rules, events, states] : table) EXPECT_EQ(play(rules, events), states) << events;
}

TEST(AlarmMachine, KeepsItsPromisesForAnyEvents) {
  std::mt19937 random(7);
  for (int round = 0; round < 2000; ++round) {
    const AlarmRules rules{1s * (random() % 4), 1s * (random() % 4), random() % 2 == 0};
    std::string events(60, ' ');
    for (char& event : events) event = "11110000??a[]]"[random() % 14];
    const std::string states = "." + play(rules, events);
    bool suppressed = false;
    for (size_t i = 0; i < events.size(); ++i) {
      const char event = events[i];
      const auto is_active = [](char state) { return state == 'A' || state == 'a'; };
      const auto is_seen = [](char state) { return state == '.' || state == 'a'; };
      if (event == '[' || event == ']') suppressed = event == '[';
      const std::string_view so_far(events.data(), i + 1);
      const auto held_for = [&](const char* breakers) { return 1s * (i - (so_far.find_last_of(breakers) + 1)); };
      if (!is_active(states[i]) && is_active(states[i + 1])) {
        ASSERT_TRUE(event == '1' && !suppressed && states[i + 1] == 'A' && held_for("0[") >= rules.on_delay)
            << events << i;
      }
      if (is_active(states[i]) && !is_active(states[i + 1]) && event != 'a') {
        ASSERT_TRUE(event == '0' && !suppressed && held_for("1[") >= rules.off_delay) << events << i;
        ASSERT_TRUE(!rules.latching || states[i] == 'a') << events << i;
      }
      ASSERT_TRUE(is_seen(states[i]) || !is_seen(states[i + 1]) || event == 'a') << events << i;
    }
  }
}

class LimitAlarms : public testing::Test, protected DeviceRig {
 protected:
  LimitAlarms() : DeviceRig("twinno-t6000-ph") { show(7); }

  void start_with(LimitAlarm rule) {
    rule.name = "watch";
    rule.point = "ph";
    config.alarms = {rule};
    start();
  }
  bool active_at(float value, Duration duration = 1s) {
    show(value);
    run_for(duration);
    return alarm("watch").state.active;
  }
};

TEST_F(LimitAlarms, HysteresisHasExactEdges) {
  start_with({.limit = 8.5, .hysteresis = 0.1});
  EXPECT_FALSE(active_at(8.5F));
  EXPECT_TRUE(active_at(8.51F));
  EXPECT_EQ(alarm("watch").value, Value(8.51));
  EXPECT_TRUE(active_at(8.41F));
  EXPECT_TRUE(active_at(NAN));
  EXPECT_FALSE(active_at(8.4F));
}

TEST_F(LimitAlarms, ALatchedAlarmClearsWithTheValueAtWhichItsCauseWent) {
  start_with({.limit = 8.5, .latching = true});
  ASSERT_TRUE(active_at(9));
  ASSERT_TRUE(active_at(7.5F));
  EXPECT_EQ(alarm("watch").value, Value(9.0));
  submit(Action::acknowledge, "watch");
  EXPECT_FALSE(active_at(7.5F));
  EXPECT_EQ(alarm("watch").value, Value(7.5));
}

TEST_F(LimitAlarms, RateLooksAtItsWindow) {
  start_with({.kind = LimitAlarm::Kind::rate, .limit = 0.5, .window = 1min});
  for (int step = 0; step < 30; ++step) ASSERT_FALSE(active_at(7 + 0.05F * static_cast<float>(step), 10s));
  EXPECT_TRUE(active_at(7.5F));
  EXPECT_TRUE(active_at(7.5F, 55s));
  EXPECT_FALSE(active_at(7.5F, 10s));
}

TEST_F(LimitAlarms, ARateLimitThatIsMovedInsideItsHysteresisStillClears) {
  start_with({.kind = LimitAlarm::Kind::rate, .limit = 0.5, .window = 1min, .hysteresis = 0.2});
  submit(Action::set, "alarm.watch.limit", 0.2);
  ASSERT_FALSE(active_at(7, 2min));
  ASSERT_TRUE(active_at(7.3F));
  ASSERT_TRUE(active_at(7.3F, 40s));
  EXPECT_FALSE(active_at(7.35F, 30s));
}

TEST_F(LimitAlarms, AMovedLimitHoldsOnlyWithinTheMapsLimits) {
  start_with({.limit = 8.5});
  submit(Action::set, "alarm.watch.limit", 9.5);
  run_for(1s);
  config.limits["alarm.watch.limit"] = {8, 9.5};
  start();
  EXPECT_FALSE(active_at(9.2F));
  config.limits["alarm.watch.limit"] = {8, 9};
  start();
  EXPECT_TRUE(active_at(9.2F));
  EXPECT_EQ(alarm("watch").limit, 8.5);
  EXPECT_TRUE(out.stored.moved_limits.empty());
}

TEST_F(LimitAlarms, LimitsAreToldOnlyOnceIfTheModelHasNoSettings) {
  ASSERT_TRUE(config.model->catalog.settings.empty());
  start_with({.limit = 8.5});
  run_for(5s);
  EXPECT_THAT(names_of(out.last_settings), testing::ElementsAre("alarm.watch.limit"));
  out.last_settings.clear();
  run_for(10min);
  EXPECT_TRUE(out.last_settings.empty());
}

TEST_F(LimitAlarms, StuckSurvivesARestartUntilTheValueMoves) {
  start_with({.kind = LimitAlarm::Kind::stuck, .limit = 0.01, .window = 6h});
  config.interval = 1min;
  start();
  EXPECT_FALSE(active_at(7, 5h));
  EXPECT_TRUE(active_at(7.01F, 2h));
  start();
  EXPECT_TRUE(active_at(7.01F, 1h));
  EXPECT_FALSE(active_at(7.1F, 2min));
}

TEST_F(LimitAlarms, ARestartKeepsStateAcknowledgementShelfAndLimit) {
  start_with({.limit = 8.5, .on_delay = 5s});
  ASSERT_TRUE(active_at(9, 7s));
  submit(Action::acknowledge, "watch");
  submit(Action::shelve, "watch");
  submit(Action::set, "alarm.watch.limit", 8.8);
  run_for(30min);
  const AlarmReport before = alarm("watch");
  out.alarms.clear();
  start();
  run_for(29min);
  EXPECT_EQ(std::ranges::count(out.alarms, "watch", &AlarmReport::name), 1);
  EXPECT_EQ(alarm("watch").state, before.state);
  EXPECT_EQ(alarm("watch").limit, 8.8);
  run_for(2min);
  EXPECT_FALSE(alarm("watch").state.shelved_until);
  start_with({.limit = 8.6});
  EXPECT_EQ(alarm("watch").limit, 8.6);
}

TEST_F(LimitAlarms, AnOfflineDeviceRaisesOneAlarm) {
  start_with({.kind = LimitAlarm::Kind::below, .limit = 6});
  run_for(2s);
  out.alarms.clear();
  instrument.intercept = [](const Request&) { return FakeInstrument::silence(); };
  run_for(1h);
  ASSERT_EQ(out.alarms.size(), 1);
  EXPECT_EQ(out.alarms[0].name, "offline");
  EXPECT_EQ(sample("ph").reason, "no_response");
}

TEST_F(LimitAlarms, ADeviceThatIsSilentFromTheStartIsNotLeftForItsWholeInterval) {
  config.interval = 1h;
  instrument.intercept = [](const Request&) { return FakeInstrument::silence(); };
  start_with({.limit = 8.5});
  run_for(20s);
  EXPECT_TRUE(alarm("offline").state.active);
  instrument.intercept = {};
  EXPECT_TRUE(active_at(9, 10s));
  const size_t readings = out.readings.size();
  run_for(59min);
  EXPECT_EQ(out.readings.size(), readings);
}

TEST_F(LimitAlarms, CalibrationFallsDueAndIsClearedByOne) {
  config.calibration_due = 720h;
  config.interval = 1h;
  start();
  run_for(719h);
  start();
  EXPECT_FALSE(alarm("calibration_overdue").state.active);
  run_for(61min);
  EXPECT_TRUE(alarm("calibration_overdue").state.active);
  submit(Action::run, "field_calibrate", {}, {{"point", {std::string("ph")}}, {"reference", {7.1}}});
  run_for(2h);
  EXPECT_FALSE(alarm("calibration_overdue").state.active);
  EXPECT_EQ(sample("ph").value, Value(7.1));
  EXPECT_EQ(sample("ph").uncorrected, 7);
}

TEST_F(LimitAlarms, PublishingOnChangeMissesNoChangeOfQuality) {
  config.publish = {true, {{"ph", 0.02}}, 60s};
  start();
  const auto published = [this](float value, Duration duration) {
    out.readings.clear();
    show(value);
    run_for(duration);
    return out.readings.size();
  };
  EXPECT_EQ(published(7, 5s), 1);
  EXPECT_EQ(published(7.02F, 5s), 0);
  EXPECT_EQ(published(7.03F, 5s), 1);
  EXPECT_EQ(published(NAN, 5s), 1);
  EXPECT_EQ(published(7.03F, 181s), 4);
}

}  // namespace
}  // namespace penstock
