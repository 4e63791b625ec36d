// Steps around a `set`, secrets, a start, and what a procedure's steps can write.
#include "water/water_rig.h"

namespace penstock {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class LockedController : public testing::Test, protected WaterRig {
 protected:
  LockedController() : WaterRig("modbus") {
    sim("poke a input:0=1 holding:0=50,0,0,0,0,0,0,0,0,0xF0,0,0,0,0");
    use_profile(R"(
model: own
points: [{name: level, input: 0}]
skip_unchanged_writes: true
before_set: [{write: {holding: 1, values: [3, {secret: password}]}}]
after_set: [{write: {holding: 3, value: 1}}, {pause: 2s}, {write: {holding: 1, value: 0}}]
settings:
  - {name: setpoint, holding: 0, scale: 0.1, write: operate}
  - {name: apply, holding: 3, write: service, write_only: true, before_set: [], after_set: []}
  - {name: pin, holding: 4, range: {min: 1000, max: 9999}, write: service, secret: true, before_set: [], after_set: []}
procedures:
  - name: sign
    arguments: [{name: ph, range: {min: -2, max: 14}}, {name: who, type: text}]
    steps:
      - {name: point, message: m, write: {holding: 5, values: [{type: uint8, value: 1}, {type: bcd8, value: 25}, {argument: ph, type: float32, byte_order: DCBA}]}}
      - {name: flag, message: m, write: {holding: 9, bit: 1, value: 1}}
      - {name: rest, message: m, pause: 1min}
      - {name: who, message: m, write: {holding: 10, type: string, registers: 2, argument: who}})");
    config.secrets["password"] = "4660";
  }

  [[nodiscard]] std::vector<std::string> written() const {
    std::vector<std::string> texts;
    texts.reserve(writes.size());
    for (const auto& [name, write] : writes)
      texts.push_back(fmt::format("{}={:X}", write.start, fmt::join(write.words, " ")));
    return texts;
  }
  void fail_writes_to(uint16_t address, const Fault& fault) {
    intercept = [address, fault](const Request& request) -> std::optional<Outcome> {
      return request.is_write() && request.start == address ? std::optional<Outcome>(tl::unexpected(fault))
                                                            : std::nullopt;
    };
  }
  [[nodiscard]] std::string all_that_was_told() const {
    std::string text;
    for (const AuditRecord& audit : out.audits)
      text += to_text(audit.old_value) + to_text(audit.new_value) + audit.message;
    for (const auto& [id, result] : out.results) {
      text += message_of(result);
      for (const auto& [name, value] : result.fields) text += to_text(value);
      for (const SettingValue& setting : result.values.value_or(std::vector<SettingValue>()))
        text += to_text(setting.value);
    }
    return text;
  }

  const Fault refusal{FaultKind::refused, "exception 03", 3, Refusal::out_of_range, false};
};

TEST_F(LockedController, ASetGoesBetweenItsStepsEvenIfTheValueIsHeld) {
  start();
  run_for(5s);
  EXPECT_EQ(outcome_of(set("setpoint", 5.0)), "done");
  EXPECT_THAT(written(), ElementsAre("1=3 1234", "0=32", "3=1", "1=0"));
}

TEST_F(LockedController, ASecretMayBeHexadecimal) {
  config.secrets["password"] = "0x1234";
  start();
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "done");
  EXPECT_EQ(written().at(0), "1=3 1234");
}

TEST_F(LockedController, NothingIsSentIfAStepCannotPass) {
  config.limits["apply"] = {2, 3};
  start();
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "rejected out_of_range");
  config.limits.clear();
  config.secrets.clear();
  start();
  EXPECT_THAT(message_of(set("setpoint", 7.0)), HasSubstr("secrets: {password"));
  EXPECT_THAT(written(), ElementsAre());
}

TEST_F(LockedController, ARefusedLogInLeavesTheSettingAlone) {
  start();
  fail_writes_to(1, refusal);
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "failed device_refused");
  EXPECT_THAT(written(), ElementsAre());
}

TEST_F(LockedController, ItIsLockedAgainWhateverFailsAndAFailedApplyIsNotDone) {
  start();
  fail_writes_to(0, refusal);
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "failed device_refused");
  EXPECT_EQ(written().back(), "1=0");
  fail_writes_to(3, refusal);
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "unknown verify_failed");
  EXPECT_EQ(written().back(), "1=0");
}

TEST_F(LockedController, ASetThatHasSentIsAuditedEvenIfItsSecondTryExpires) {
  start();
  intercept = [this](const Request& request) -> std::optional<Outcome> {
    if (!request.is_write() || request.start != 0) return std::nullopt;
    clock.instant += 1min;
    return tl::unexpected(Fault{FaultKind::timeout});
  };
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "failed expired");
  EXPECT_THAT(written(), ElementsAre("1=3 1234", "3=1", "1=0"));
  EXPECT_EQ(out.audits.size(), 1U);
}

TEST(WriteOnlyBits, DoNotZeroANeighbourPastItsLimits) {
  WaterRig rig("modbus");
  rig.sim("poke a input:0=1 holding:0=0x0500");
  rig.use_profile(R"(
model: own
points: [{name: level, input: 0}]
settings:
  - {name: dose, holding: 0, bits: 8-15, write: operate}
  - {name: mode, holding: 0, bits: 0-7, write: operate, write_only: true})");
  rig.config.limits["dose"] = {2, 8};
  rig.start();
  EXPECT_EQ(outcome_of(rig.set("mode", int64_t{1})), "rejected out_of_range");
  EXPECT_EQ(rig.holding(0), 0x0500);
  rig.config.limits["dose"] = {0, 8};
  rig.start();
  EXPECT_EQ(outcome_of(rig.set("mode", int64_t{1})), "done");
  EXPECT_EQ(rig.holding(0), 1);
}

TEST_F(LockedController, WhatCannotBeReadIsWrittenOnceAndNeverAskedFor) {
  int tries = 0;
  intercept = [&](const Request& request) -> std::optional<Outcome> {
    EXPECT_TRUE(request.function != Function::read_holding || request.start + request.count == 1);
    if (!request.is_write() || ++tries == 1) return std::nullopt;
    return tl::unexpected(Fault{FaultKind::timeout});
  };
  start();
  EXPECT_EQ(outcome_of(set("apply", int64_t{1})), "done");
  EXPECT_EQ(outcome_of(set("apply", int64_t{1})), "unknown verify_failed");
  EXPECT_EQ(tries, 2);
  EXPECT_EQ(follow(send(Action::get)).values.value_or(std::vector<SettingValue>()).at(1).reason, "write_only");
}

TEST_F(LockedController, ASleeperIsWokenBeforeAWriteThatGoesOnlyOnce) {
  config.interval = 1h;
  start();
  run_for(20s);
  bool is_asleep = true;
  intercept = [&is_asleep](const Request&) -> std::optional<Outcome> {
    return std::exchange(is_asleep, false) ? std::optional<Outcome>(tl::unexpected(Fault{FaultKind::timeout}))
                                           : std::nullopt;
  };
  EXPECT_EQ(outcome_of(set("apply", int64_t{1})), "done");
  EXPECT_THAT(written(), ElementsAre("3=1"));
}

TEST_F(LockedController, ASecretIsToldNowhere) {
  start();
  EXPECT_EQ(outcome_of(set("pin", int64_t{7777})), "done");
  EXPECT_EQ(holding(4), 7777);
  EXPECT_EQ(outcome_of(set("pin", int64_t{77777})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(set("pin", std::string("7777x"))), "rejected bad_request");
  follow(send(Action::get));
  follow(send(Action::get, "pin"));
  EXPECT_EQ(outcome_of(follow(send({.action = Action::read_registers, .registers = {.address = 3, .count = 2}}))),
            "rejected not_allowed");
  EXPECT_THAT(all_that_was_told(), testing::Not(HasSubstr("7777")));
}

TEST_F(LockedController, TheRegisterOfAStepsSecretIsClosedToRawAccess) {
  start();
  EXPECT_EQ(outcome_of(set("setpoint", 7.0)), "done");
  EXPECT_EQ(outcome_of(follow(send({.action = Action::read_registers, .registers = {.address = 1, .count = 2}}))),
            "rejected not_allowed");
  EXPECT_EQ(
      outcome_of(follow(send({.action = Action::write_registers, .registers = {.address = 2, .values = {4660}}}))),
      "rejected not_allowed");
  EXPECT_EQ(outcome_of(follow(send({.action = Action::read_registers, .registers = {.address = 0, .count = 2}}))),
            "done");
  EXPECT_THAT(all_that_was_told(), testing::Not(HasSubstr("4660")));
}

TEST_F(LockedController, AProcedureWritesEachKindAndCanBeAbortedInAPause) {
  start();
  EXPECT_EQ(outcome_of(run("sign", {{"ph", {4.0}}, {"who", word("Annie")}})), "rejected out_of_range");
  const Instant begun = clock.now();
  EXPECT_EQ(outcome_of(run("sign", {{"ph", {4.0}}, {"who", word("Ann")}})), "done");
  EXPECT_GE(clock.now() - begun, 1min);
  EXPECT_THAT(written(), ElementsAre("5=125 0 8040", "9=F2", "10=416E 6E00"));

  const std::string id = send(Action::run, "sign", {{"ph", {4.0}}, {"who", word("Bo")}});
  run_for(5s);
  send(Action::abort);
  EXPECT_EQ(outcome_of(follow(id)), "aborted interrupted");
  EXPECT_EQ(writes_to(10), 1U);
}

/// It shows 1 from power-up until its start is `wait` old, and then 7.
class StartedProbe : public testing::Test, protected WaterRig {
 protected:
  StartedProbe() : WaterRig("modbus") {}

  void run_with(Duration wait, const std::string& more_points = "", const std::string& more_steps = "") {
    use_profile(
        fmt::format("model: own\npoints: [{{name: p, input: 0}}{}]\n"
                    "start: {{steps: [{{write: {{holding: 16, value: 1}}}}{}], wait: {}}}",
                    more_points, more_steps, format_duration(wait)));
    intercept = [this, wait](const Request& request) -> std::optional<Outcome> {
      if (request.start == 99) return tl::unexpected(Fault{FaultKind::timeout});
      if (misses > 0) {
        --misses;
        return tl::unexpected(Fault{miss});
      }
      if (!request.is_write()) return Words{static_cast<uint16_t>(clock.now() >= ready_at ? 7 : 1)};
      ++starts;
      ready_at = clock.now() + wait;
      return Words();
    };
    out.on_reading = [this](const Reading& reading) {
      readings.emplace_back(clock.now(), told(reading.samples.front()));
      EXPECT_NE(readings.back().second, "1 good");
    };
    start();
    run_for(wait + 20s);
    ASSERT_EQ(readings.back().second, "7 good");
  }
  void lose_power(int requests) {
    misses = requests;
    ready_at = kNever;
    readings.clear();
    starts = 0;
  }

  int misses = 0;
  FaultKind miss = FaultKind::timeout;
  int starts = 0;
  Instant ready_at = kNever;
  std::vector<std::pair<Instant, std::string>> readings;
};

TEST_F(StartedProbe, IsStartedAgainHoweverFewRequestsItMissed) {
  config.interval = 1s;
  run_with(8s);
  for (int requests = 1; requests < 12; ++requests) {
    lose_power(requests);
    run_for(2min);
    EXPECT_EQ(starts, 1) << requests;
    EXPECT_EQ(readings.back().second, "7 good") << requests;
    for (size_t i = 1; i < readings.size(); ++i) {
      if (readings[i - 1].second == "null bad starting") {
        EXPECT_LT(readings[i].first - readings[i - 1].first, 1500ms) << requests;
      }
    }
  }
}

TEST_F(StartedProbe, ASilenceInACommandCountsToo) {
  config.interval = 1min;
  run_with(2s);
  lose_power(1);
  EXPECT_EQ(outcome_of(follow(send({.action = Action::read_registers, .registers = {.address = 5}}))), "done");
  run_for(1min);
  EXPECT_EQ(starts, 1);
}

TEST_F(StartedProbe, SaysAtOnceThatItStartsAndHasValuesAsSoonAsTheyCount) {
  config.interval = 1min;
  run_with(2s, "", ", {pause: 3s}");
  lose_power(config.endpoint.retries + 1);
  ASSERT_TRUE(run_until([this] { return !readings.empty(); }));
  run_for(6s);
  EXPECT_EQ(readings.front().second, "null bad starting");
  EXPECT_EQ(readings.back().second, "7 good");
}

TEST_F(StartedProbe, ACorruptReplyCostsNoStart) {
  config.interval = 1s;
  run_with(8s);
  miss = FaultKind::corrupt;
  misses = 2;
  readings.clear();
  run_for(20s);
  EXPECT_EQ(starts, 1);
  EXPECT_THAT(readings, testing::Each(testing::Pair(testing::_, "7 good")));
}

TEST_F(StartedProbe, ARegisterThatItAlwaysIgnoresDoesNotKeepItStarting) {
  config.interval = 5s;
  run_with(2s, ", {name: absent, input: 99}");
  starts = 0;
  run_for(5min);
  EXPECT_EQ(starts, 0);
}

TEST_F(StartedProbe, OneThatMissesEveryOtherRequestCannotFillTheLine) {
  config.interval = 1min;
  run_with(1s);
  intercept = [this, probe = intercept, turn = 0](const Request& request) mutable {
    misses = ++turn % 2;
    return probe(request);
  };
  starts = 0;
  run_for(10min);
  EXPECT_LE(starts, 12);
}

}  // namespace
}  // namespace penstock
