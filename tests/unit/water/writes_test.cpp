#include <bit>

#include "water/water_rig.h"

namespace penstock {
namespace {

using testing::HasSubstr;

class Controller : public testing::Test, protected WaterRig {
 protected:
  Controller() : WaterRig("modbus") {
    sim("poke a input:0=1 holding:0=50,0,0,0,0,0");
    load("");
    config.limits["setpoint"] = {2, 8};
  }

  void load(const std::string& more) {
    use_profile(more + R"(
model: own
points: [{name: level, input: 0}]
settings:
  - {name: setpoint, holding: 0, scale: 0.1, unit: mg/L, write: operate}
  - {name: setpoint_counts, holding: 0, write: operate}
  - {name: volume, holding: 1, scale: 10, unit: L, write: operate}
  - {name: gain, holding: 2, type: float32, write: operate}
  - {name: address, holding: 5, range: {min: 1, max: 247}, write: service, role: address}
procedures:
  - name: boost
    arguments: [{name: to, range: {min: 0, max: 20}}]
    steps:
      - {name: open, message: Opening, write: {holding: 4, value: 1}}
      - {name: raise, message: Raising, write: {holding: 0, argument: to, scale: 0.1}})");
  }
  const CommandResult& write_registers(uint16_t address, const Words& values) {
    const auto count = static_cast<uint16_t>(values.size());
    return follow(
        send({.action = Action::write_registers, .registers = {.address = address, .count = count, .values = values}}));
  }
  /// The instrument keeps this, whatever is written to `gain`.
  void keep_gain_as(float held) {
    intercept = [this, held](const Request& request) -> std::optional<Outcome> {
      if (!request.changes_instrument()) return std::nullopt;
      const auto bits = std::bit_cast<uint32_t>(held);
      sim(fmt::format("poke a 2={},{}", bits >> 16U, bits & 0xFFFFU));
      return Words{};
    };
  }
};

TEST_F(Controller, LimitsGuardTheRegisterByWhateverWayItIsWritten) {
  start();
  EXPECT_EQ(outcome_of(run("boost", {{"to", {12.5}}})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(set("setpoint_counts", int64_t{125})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(write_registers(0, {125, 1})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(write_registers(5, {7})), "rejected not_allowed");
  EXPECT_TRUE(writes.empty());
  EXPECT_EQ(outcome_of(run("boost", {{"to", {7.5}}})), "done");
  EXPECT_EQ(write_registers(0, {80, 1}).registers, Words({80, 1}));
  EXPECT_EQ(out.audits.back().name, "holding.0");
}

TEST_F(Controller, NorMayANewScaleMoveASetpointPastThem) {
  sim("poke a 0=250,2");
  use_profile(R"(
model: own
points: [{name: level, input: 0}]
settings:
  - {name: setpoint, holding: 0, decimals: {holding: 1}, write: operate}
  - {name: places, holding: 1, write: operate})");
  start();
  EXPECT_EQ(outcome_of(set("places", int64_t{1})), "rejected out_of_range");
  EXPECT_EQ(outcome_of(write_registers(1, {3})), "rejected out_of_range");
  EXPECT_TRUE(writes.empty());
  config.limits["setpoint"] = {2, 30};
  start();
  EXPECT_EQ(outcome_of(set("places", int64_t{1})), "done");
}

TEST_F(Controller, TheAuditTrailTellsTheOldValueThatWasLastRead) {
  load("skip_unchanged_writes: true");
  start();
  set("setpoint", 7.1);
  run_for(1s);
  sim("poke a 0=75");
  set("setpoint", 7.1);
  EXPECT_EQ(out.audits.back().old_value, Value(7.5));
}

TEST_F(Controller, SoDoesTheBudget) {
  config.max_writes_per_hour = 3;
  start();
  set("setpoint", 3.0);
  run("boost", {{"to", {4.0}}});
  write_registers(0, {50});
  EXPECT_EQ(outcome_of(run("boost", {{"to", {6.0}}})), "rejected rate_limited");
  EXPECT_EQ(outcome_of(set("setpoint", 6.0)), "rejected rate_limited");
  EXPECT_EQ(writes_to(0), 3);
}

TEST_F(Controller, RawRegistersNeedService) {
  config.commands = Permission::operate;
  start();
  EXPECT_EQ(outcome_of(write_registers(1, {1})), "rejected not_allowed");
  EXPECT_EQ(outcome_of(follow(send({.action = Action::read_registers}))), "rejected not_allowed");
}

TEST_F(Controller, AValueThatItsStepWouldSwallowIsRefused) {
  start();
  EXPECT_THAT(message_of(set("volume", 1.5)), HasSubstr("steps of 10 L"));
  EXPECT_EQ(outcome_of(set("volume", 14.0)), "rejected out_of_range");
  EXPECT_EQ(outcome_of(run("boost", {{"to", {0.04}}})), "rejected out_of_range");
  EXPECT_TRUE(writes.empty());
  EXPECT_EQ(*find_field(set("volume", 1234.0).fields, "value"), Value(1230.0));
}

TEST_F(Controller, AFloatMayDifferInItsLastDigitAndAnyOtherValueIsTold) {
  start();
  keep_gain_as(7.2000003F);
  EXPECT_EQ(outcome_of(set("gain", 7.2)), "done");
  keep_gain_as(7.3F);
  const CommandResult& result = set("gain", 7.26);
  EXPECT_EQ(outcome_of(result), "failed verify_failed");
  EXPECT_EQ(*find_field(result.fields, "value"), Value(7.3));
  EXPECT_EQ(out.audits.back().held_value, Value(7.3));
}

TEST_F(Controller, TheSameValueIsWrittenAgainUnlessTheProfileAsks) {
  for (const bool asks : {false, true}) {
    load(asks ? "skip_unchanged_writes: true" : "");
    writes.clear();
    start();
    for (int time = 0; time < 5; ++time) EXPECT_EQ(outcome_of(set("setpoint", asks ? 7.0 : 6.0)), "done");
    EXPECT_EQ(writes.size(), asks ? 1 : 5);
  }
}

TEST(SameValue, CostsNoWriteAndARealChangeNoRead) {
  for (const auto& [model, name, address] : {std::tuple{kGl, "compensation_ph", 0x24}, {kShinko, "evt1_value", 0x1A}}) {
    WaterRig rig(model);
    rig.config.max_writes_per_hour = 3;
    rig.start();
    rig.run_for(30s);
    for (int time = 0; time < 5; ++time) EXPECT_EQ(outcome_of(rig.set(name, 7.0)), "done");
    EXPECT_EQ(rig.writes.size(), 1);
    rig.sim(fmt::format("poke a {}=600", address));
    rig.set(name, 7.0);
    EXPECT_EQ(rig.holding(address), 700) << "only a read confirms it";
    rig.run_for(30s);
    std::vector<bool> is_write;
    rig.intercept = [&, wanted = address](const Request& request) {
      if (request.start == wanted) is_write.push_back(request.changes_instrument());
      return std::nullopt;
    };
    EXPECT_EQ(outcome_of(rig.set(name, 7.5)), "done");
    EXPECT_TRUE(is_write.at(0));
  }
}

TEST(EvtType, IsRefusedWhereItsZeroWouldDoHarmAndElseToldOf) {
  WaterRig rig(kShinko);
  const Value low_limit = std::string("ph_input_low_limit");
  rig.config.limits["evt1_value"] = {6, 9};
  rig.config.commands = Permission::operate;
  rig.start();
  EXPECT_EQ(outcome_of(rig.set("evt1_type", low_limit)), "rejected not_allowed");
  EXPECT_EQ(outcome_of(rig.set("evt1_type", std::string("ph_input_high_limit"))), "done") << "it has that type";
  rig.config.commands = Permission::service;
  rig.sim("poke a 0x60=3");
  rig.start();
  EXPECT_THAT(message_of(rig.set("evt1_type", low_limit)), HasSubstr("Lock 3"));
  EXPECT_THAT(message_of(rig.follow(
                  rig.send({.action = Action::write_registers, .registers = {.address = 0x19, .values = {1}}}))),
              HasSubstr("Lock 3"));
  EXPECT_TRUE(rig.writes.empty());

  rig.sim("poke a 0x60=0");
  const CommandResult& result = rig.set("evt1_type", low_limit);
  EXPECT_EQ(outcome_of(result), "done");
  EXPECT_THAT(message_of(result), HasSubstr("evt1_value from 8 pH to 0"));
  const AuditRecord& zeroing = *std::ranges::find(rig.out.audits, "evt1_value", &AuditRecord::name);
  EXPECT_EQ(std::pair(zeroing.old_value, zeroing.new_value), std::pair(Value(8.0), Value(0.0)));
}

TEST(GlAbort, WaitsForTheEndAndRecordsWhatHappened) {
  for (const auto& [error, outcome] : {std::pair{"none", Status::done}, {"unstable", Status::failed}}) {
    WaterRig rig(kGl, fmt::format("calibration_time=170 calibration_error={}", error));
    rig.start();
    rig.run("calibrate_slope", {{"standard", {1.0}}});
    rig.send(Action::resume);
    rig.run_until([&rig] { return !rig.writes.empty(); });
    const std::string abort = rig.send(Action::abort);
    rig.run_for(160s);
    EXPECT_THAT(message_of(rig.out.results.at(abort)), HasSubstr("Leave the sensor where it is"));
    EXPECT_EQ(outcome_of(rig.follow(abort)), "done");
    EXPECT_EQ(rig.out.results.at(rig.last_run()).status, outcome);
    EXPECT_EQ(rig.out.calibrations.at(0).outcome, outcome);
    EXPECT_EQ(rig.writes.size(), 1);
    EXPECT_TRUE(rig.is_active("calibration_unfinished"));
  }
}

TEST(ShinkoProcedures, TheOrpElectrodeIsMovedOnlyOnceTheOutputsHold) {
  for (const char* procedure : {"adjust_orp", "correct_orp_span"}) {
    WaterRig rig(kShinko, "meter=orp");
    rig.start();
    EXPECT_THAT(message_of(rig.run(procedure)), HasSubstr("put it in"));
    EXPECT_NE(rig.instrument("a").instrument->mode(), "measuring");
  }
}

TEST(ShinkoProcedures, AnErrorAfterTheLastPointIsAFailure) {
  WaterRig rig(kShinko, "calibration_error=electrode_sensitivity calibration_error_point=3");
  rig.start();
  rig.run("calibrate_ph");
  EXPECT_EQ(outcome_of(rig.go_through({"dip a ph=6.86", "dip a ph=4.01", "return a"})), "failed calibration_failed");
  EXPECT_TRUE(rig.is_active("calibration_poor_slope"));
}

TEST(CleanUp, BelongsToTheInstrumentThatWasPutInTheMode) {
  WaterRig rig(kShinko, "meter=orp");
  rig.start();
  rig.run("adjust_orp");
  rig.writes.clear();
  rig.config.endpoint.address = 2;
  rig.start();
  rig.run_for(2min);
  EXPECT_TRUE(rig.writes.empty());
  EXPECT_TRUE(rig.is_active("calibration_unfinished"));

  rig.config.endpoint.address = 1;
  rig.config.commands = Permission::none;
  rig.start();
  rig.run_for(10s);
  EXPECT_EQ(rig.instrument("a").instrument->mode(), "measuring");
}

TEST(CleanUp, LeavesOneRecordOfACalibrationThatACrashCutShort) {
  WaterRig rig(kShinko);
  rig.start();
  rig.run("calibrate_ph");
  rig.go_through({"dip a ph=6.86"});
  for (int restart = 0; restart < 2; ++restart) {
    rig.start();
    rig.run_for(30s);
    ASSERT_EQ(rig.out.calibrations.size(), 1U);
    EXPECT_EQ(rig.out.calibrations.back().outcome, Status::aborted);
  }
}

TEST(CleanUp, TakesACalibrationForDoneOnlyIfAChangeShows) {
  // What the instrument shows of its slope after the restart. It was 100, a whole number.
  for (const auto& [slope, outcome] : {std::pair{std::optional(100), Status::unknown},
                                       {std::nullopt, Status::unknown},
                                       {std::optional(97), Status::done}}) {
    WaterRig rig("modbus");
    rig.sim("poke a input:0=1 holding:0=100,0");
    rig.use_profile(R"(
model: own
points: [{name: level, input: 0}]
settings: [{name: slope, holding: 0}]
procedures:
  - name: calibrate
    kind: calibration
    slope_setting: slope
    steps:
      - {name: dip, message: m, operator: {}}
      - {name: begin, message: m, write: {holding: 1, value: 1}}
      - {name: end, message: m, await: {until: {holding: 1, is: 0}, timeout: 1min, cancellable: false}})");
    rig.start();
    rig.run("calibrate");
    rig.send(Action::resume);
    ASSERT_TRUE(
        rig.run_until([&rig] { return rig.out.stored.unfinished && rig.out.stored.unfinished->outcome_pending; }));
    rig.crash();
    rig.sim(fmt::format("poke a holding:0={},0", slope.value_or(100)));
    if (!slope) {
      rig.intercept = [](const Request& request) -> std::optional<Outcome> {
        if (request.function != Function::read_holding || request.start != 0) return std::nullopt;
        return tl::unexpected(Fault{FaultKind::refused});
      };
    }
    rig.start();
    ASSERT_TRUE(rig.run_until([&rig] { return !rig.out.calibrations.empty(); }));
    EXPECT_EQ(rig.out.calibrations.back().outcome, outcome) << slope.value_or(0);
  }
}

TEST(CleanUp, IsNotWrittenToAnotherSensorInTheSamePlace) {
  WaterRig rig(kGl);
  rig.start();
  rig.send(Action::run, "factory_reset");
  rig.run_until([&rig] { return !rig.writes.empty(); });
  rig.crash();
  rig.sim("swap a");
  rig.sim("poke a 0x40=0x50");
  rig.start();
  rig.run_for(2min);
  EXPECT_EQ(rig.writes.size(), 1);
  EXPECT_FALSE(rig.out.stored.unfinished);
}

TEST(GlBaudRate, IsKnownAtEveryRate) {
  for (const int baud : {1200, 2400, 4800, 9600, 19200}) {
    WaterRig rig(kGl, fmt::format("baud={}", baud));
    rig.start();
    EXPECT_EQ(*find_field(rig.follow(rig.send(Action::get, "baud_rate")).fields, "value"), Value(std::to_string(baud)));
  }
}

}  // namespace
}  // namespace penstock
