#include "water/operator.h"

#include <cmath>

#include "config/map/load.h"

namespace penstock {
namespace {

constexpr Duration kOperatorTimeout = 6min;
constexpr Duration kInstrumentCalibration = 20s;
/// Beyond any error that a test could miss.
constexpr double kAnyError = 1e6;

/// A user's addition to the GL's profile, which writes a setpoint's register by another way than `set`.
constexpr std::string_view kOwnProcedure = R"(
  - name: assume_ph
    arguments: [{name: ph, range: {min: 0, max: 14}}]
    steps: [{name: write, message: Writing, write: {holding: 0x24, argument: ph, scale: 0.01}}]
)";

std::string with_own_procedure(std::string profile) {
  return profile.insert(profile.find("\nexamples:"), kOwnProcedure);
}

std::string step_of(const CommandResult& result) { return to_text(*find_field(result.fields, "step")); }

}  // namespace

const std::vector<Trade>& trades() {
  const std::vector<double> ph{7.4, 7.0, 8.0, 5.2, 9.6};
  const std::vector<double> orp{600, 520, 680, 330, 850};
  const std::vector<double> chlorine{1.0, 0.6, 1.6, 0, 0, 3.5};
  static const std::vector<Trade> all{
      {kTwinnoPh, "", "ph", 0.1, 0, ph, 6.5, 8.5, true},
      {kTwinnoOrp, "", "orp", 10, 0, orp, 450, 750, false},
      {kTwinnoChlorine, "", "free_chlorine", 0.02, 0.05, chlorine, 0.2, 2, true},
      {kGl,
       "calibration_time=20s",
       "free_chlorine",
       0.02,
       0.05,
       chlorine,
       0.2,
       2,
       true,
       "compensation_ph",
       0x24,
       0.01,
       {6, 8}},
      {kShinko, "calibration_time=20s", "ph", 0.1, 0, ph, 6.5, 8.5, true, "evt1_value", 0x1A, 0.01, {6, 9}},
      {kShinko, "meter=orp", "orp", 10, 0, orp, 450, 750, false, "input_high_limit", 0x0C, 1, {600, 900}},
      {kJenco, "", "conductivity", 2, 0.05, {1400, 1000, 1800, 100, 4500}, 500, 2500, true}};
  return all;
}

Operator::Operator(const Trade& trade, unsigned seed)
    : trade_(trade), random_(seed), rig_(trade.model, trade.simulator_keys), truth_(rig_, trade) {
  DeviceConfig& config = rig_.config;
  if (trade.model == kGl) {
    static const auto own = parse_profile(with_own_procedure(config.model->source), "own.yaml", {}).value();
    config.model = {own};
  }
  config.interval = pick<Duration>({2s, 4s});
  config.operator_timeout = kOperatorTimeout;
  config.calibration_due = 24h * 30;
  rig_.add_alarm("low", trade.point, LimitAlarm::Kind::below, trade.low_limit);
  rig_.add_alarm("high", trade.point, LimitAlarm::Kind::above, trade.high_limit);
  for (LimitAlarm& alarm : config.alarms) alarm.on_delay = alarm.off_delay = Truth::kOnDelay;
  if (!trade.setpoint.empty()) config.limits[trade.setpoint] = trade.setpoint_limits;
  truth_.lag = pick<Duration>({0s, 0s, 15s, 40s});
  note(fmt::format("{} {}, lag {}, interval {}", trade.model, trade.point, format_duration(truth_.lag),
                   format_duration(config.interval)));
  fit_sensor("a");
  fit_sensor("b");
  rig_.start();
  rig_.run_for(10s);
}

void Operator::note(const std::string& deed) {
  story_ += fmt::format("{:6.0f}s {}\n", to_seconds(rig_.clock.now() - Instant{1h}), deed);
}

void Operator::fit_sensor(const std::string& instrument) {
  double slope = 1;
  double offset = 0;
  double& error = truth_.meter_error[instrument];
  const double before = std::exchange(error, 0);
  if (trade_.share > 0) {
    slope = pick<double>({1, 0.7, 0.8, 1.25});
    error = std::abs(slope - 1);
  } else if (trade_.point == "ph") {
    slope = pick<double>({1, 0.97});
    offset = pick<double>({0, -0.35, 0.4});
    error = std::abs(offset) + (1 - slope) * 3;
    slope_error_[instrument] += (1 - slope) * 4.5;
  } else {
    error = std::abs(offset = pick<double>({0, -35, 40}));
  }
  // But for the GL, the meter keeps its calibration for the old sensor.
  if (trade_.model != kGl && rig_.is_up()) error += before + (trade_.share > 0 ? 1 : trade_.tolerance * 6);
  const std::string command =
      fmt::format("swap {} slope={} offset={} lag={}", instrument, slope, offset, to_seconds(truth_.lag));
  note(command);
  rig_.sim(command);
}

void Operator::act() {
  using Deed = void (Operator::*)();
  static const std::vector<Deed> deeds{
      &Operator::change_process,    &Operator::change_process,      &Operator::change_process,
      &Operator::calibrate,         &Operator::calibrate,           &Operator::calibrate,
      &Operator::correct_by_sample, &Operator::correct_by_sample,   &Operator::calibrate_at_keypad,
      &Operator::break_something,   &Operator::wear_or_swap_sensor, &Operator::restart,
      &Operator::change_map,        &Operator::step_clock,          &Operator::write_setpoint,
      &Operator::write_setpoint};
  (this->*pick(deeds))();
  rig_.run_for(10s + up_to(70s));
  if (chance(0.7)) tend_suspended_correction();
}

void Operator::change_process() {
  const double value = pick(trade_.processes);
  note(fmt::format("the process goes to {}", value));
  truth_.set_process(value);
  rig_.run_for(truth_.lag * 4);
}

std::pair<std::string, Arguments> Operator::choose_procedure() {
  if (trade_.model == kTwinnoPh) return {"calibrate_ph", {{"buffers", word("usa")}}};
  if (trade_.model == kTwinnoOrp) return {"calibrate_orp", {{"standard", {235.0}}}};
  if (trade_.model == kGl) return {"calibrate_slope", {{"standard", {pick<double>({1, 2, 5})}}}};
  if (trade_.model == kShinko) return {trade_.point == "ph" ? "calibrate_ph" : "adjust_orp", {}};
  return {"calibrate_standards",
          {{"standards", pick<std::vector<Value>>({{1.0}, {2.0}, {0.0}, {2.0, 5.0}, {0.0, 2.0}})}}};
}

void Operator::attend(const std::string& step, const Arguments& arguments) {
  if (step == "return_sensor") return rig_.sim("return {}");
  if (step == "trim") {
    const double sensed = rig_.instrument(rig_.mapped()).instrument->water.value("orp", rig_.clock.now());
    rig_.go_on({{"value", {std::round(260 - sensed)}}});
    return meter_was_recalibrated(rig_.mapped(), true);
  }
  if (step.starts_with("buffer")) return dip(step == "buffer_1" ? 7.01 : 4);
  if (step.starts_with("standard_")) {
    return dip(*as_number(arguments.begin()->second.at(static_cast<size_t>(step.back() - '1'))));
  }
  dip(trade_.model == kGl        ? *as_number(arguments.at("standard").front())
      : trade_.point == "orp"    ? 260
      : step == "first_standard" ? 6.86
                                 : 4.01);
  // The simulated instruments do not judge whether the reading is stable, so the operator does.
  if (truth_.lag > 0s) rig_.run_for(truth_.lag * 6);
}

bool Operator::interrupt(bool is_waiting) {
  if (!chance(0.17)) return false;
  const auto has_ended = [this] { return is_final(rig_.out.results[rig_.last_run()].status); };
  switch (random_() % 4) {
    case 0:
      if (is_waiting) {
        note("walks away");
        EXPECT_TRUE(rig_.run_until(has_ended));
        break;
      }
      [[fallthrough]];
    case 1:
      note("aborts");
      rig_.follow(rig_.send(Action::abort));
      break;
    default: go_down(chance(0.3));
  }
  return true;
}

void Operator::tidy_up_after_interruption(const std::string& instrument) {
  truth_.command_open = false;
  // Left where it is, for long enough that a calibration which cannot be cancelled ends there.
  rig_.run_for(kInstrumentCalibration + 10s + up_to(3min));
  note("returns the sensor, and says so");
  rig_.sim("return " + instrument);
  if (instrument != rig_.mapped()) {
    // The meter that the map no longer names is taken out of its mode by hand.
    if (trade_.model == kShinko)
      rig_.sim(fmt::format("set {0} meter={1}", instrument, trade_.point == "ph" ? "orp" : "ph"));
    if (trade_.model == kShinko) rig_.sim(fmt::format("set {0} meter={1}", instrument, trade_.point));
    if (trade_.model == kShinko && trade_.point == "ph") rig_.sim(fmt::format("poke {} 0x19=2 0x1A=800", instrument));
    rig_.run_for(truth_.lag * 7);
  }
  rig_.run_for(up_to(20s));
  rig_.acknowledge("calibration_unfinished");
  truth_.allow_recovery(false);
}

void Operator::meter_was_recalibrated(const std::string& instrument, bool shows) {
  truth_.meter_error[instrument] = trade_.point == "orp" ? slope_error_[instrument] : 0;
  if (correction_fits_ == instrument) correction_fits_.clear();
  if (!shows && instrument == rig_.mapped()) truth_.correction_error = kAnyError;
}

void Operator::note_calibrations(size_t first, const std::string& instrument) {
  for (size_t index = first; index < rig_.out.calibrations.size(); ++index) {
    const CalibrationRecord& record = rig_.out.calibrations[index];
    if (record.outcome != Status::done) continue;
    if (!record.in_gateway) meter_was_recalibrated(instrument, true);
    if (!record.in_gateway) continue;
    // A zero alone leaves the slope as right or wrong as it was.
    const bool only_zero = record.standards == std::vector<double>{0};
    const bool builds_on_earlier = only_zero && record.before.slope != Value(1.0);
    if (!builds_on_earlier)
      truth_.correction_error = only_zero               ? truth_.meter_error[instrument]
                                : trade_.point == "orp" ? slope_error_[instrument]
                                                        : 0;
    correction_fits_ = instrument;
  }
}

void Operator::calibrate() {
  if (trade_.model == kJenco) return correct_by_sample();
  const auto [procedure, arguments] = choose_procedure();
  const std::string instrument = truth_.in_procedure = rig_.mapped();
  size_t noted = rig_.out.calibrations.size();
  note("runs " + procedure + (arguments.empty() ? "" : " " + to_text(arguments.begin()->second.front())));
  truth_.command_open = true;
  bool interrupted = false;
  for (const CommandResult* result = &rig_.run(procedure, arguments);
       !interrupted && result->status == Status::waiting;) {
    const std::string step = step_of(*result);
    note("at " + step);
    note_calibrations(std::exchange(noted, rig_.out.calibrations.size()), instrument);
    rig_.run_for(5s + up_to(10s));
    attend(step, arguments);
    rig_.run_for(up_to(30s));
    interrupted = interrupt(true);
    if (interrupted) break;
    if (step == "return_sensor") truth_.allow_recovery(false);
    rig_.out.results.erase(rig_.last_run());
    rig_.send(Action::resume);
    rig_.run_for(up_to(8s));
    const auto status = rig_.out.results.find(rig_.last_run());
    interrupted = status != rig_.out.results.end() && status->second.status == Status::running && interrupt(false);
    if (!interrupted) result = &rig_.follow(rig_.last_run());
  }
  note_calibrations(noted, instrument);
  // An interrupted calibration in the instrument may have been made all the same.
  if (interrupted && !trade_.is_twinno()) correction_fits_.clear();
  if (interrupted) tidy_up_after_interruption(instrument);
  truth_.command_open = false;
}

void Operator::correct_by_sample() {
  rig_.run_for(truth_.lag * 7);
  const double process = truth_.process();
  if (trade_.share > 0 && process < trade_.low_limit) return;
  const bool slips = chance(0.2);
  const double reference = !slips                 ? process
                           : trade_.share > 0     ? process * pick<double>({0.1, 5})
                           : trade_.point == "ph" ? process - 4
                                                  : process - 300;
  note(fmt::format("field_calibrate to {}", reference));
  if (rig_.field_calibrate(trade_.point, reference).status != Status::done) return;
  truth_.correction_error = slope_error_[rig_.mapped()];
  correction_fits_ = rig_.mapped();
}

void Operator::calibrate_at_keypad() {
  const std::string instrument = rig_.mapped();
  const bool two_points = trade_.point == "ph";
  const bool is_left = trade_.model != kGl && chance(0.3);
  note(is_left ? "begins a calibration at the keypad, and forgets it" : "calibrates at the keypad");
  const auto take_point = [&](double standard, bool shows_already) {
    truth_.unseen = !shows_already;
    dip(standard);
    rig_.run_for(truth_.lag * 6 + 5s);
    rig_.sim("calibrate {} point");
    rig_.run_for(rig_.config.interval * 2);
    truth_.unseen = trade_.is_twinno();
    rig_.run_for(kInstrumentCalibration - rig_.config.interval * 3);
    // The GL goes back to measuring by itself, in its standard.
    truth_.unseen = truth_.unseen || trade_.model == kGl;
    rig_.run_for(rig_.config.interval + 5s);
  };
  truth_.excuse_alarms_for(truth_.lag * 6 + 10s + kOperatorTimeout);
  take_point(two_points ? 6.86 : trade_.point == "orp" ? 260 : trade_.processes.front() * 2, false);
  if (chance(0.2)) {
    go_down(false);
    truth_.excuse_alarms_for(kOperatorTimeout);
  }
  if (is_left) {
    change_process();
    rig_.run_for(kOperatorTimeout + 1min);
  }
  if (two_points) take_point(4.01, !trade_.is_twinno());
  truth_.unseen = true;
  rig_.sim("calibrate {} end");
  meter_was_recalibrated(instrument, !trade_.is_twinno());
  rig_.run_for(up_to(20s));
  rig_.sim("return {}");
  truth_.unseen = false;
  truth_.allow_recovery(true);
  // A sensor that went to the next standard while it still read like that standard would show no lag.
  rig_.run_for(truth_.lag * 4);
}

void Operator::break_something() {
  const std::string celsius = trade_.model == kShinko ? "120" : "200";
  const unsigned kind = random_() % 5;
  note(fmt::format("fault {}", kind));
  if (kind == 0) rig_.sim("off {}");
  if (kind == 1) dip(NAN);
  if (kind == 2) rig_.sim("pin {} temperature=" + celsius);
  if (kind == 3 && trade_.model != kJenco) {
    rig_.intercept = [](const Request&) { return tl::unexpected(Fault{FaultKind::refused, "exception", 4}); };
  }
  const bool switches = kind == 4 && trade_.model == kShinko && trade_.point == "ph";
  if (switches) rig_.sim("keypad {} 0x65=1");
  rig_.run_for(5s);
  truth_.temperature_fault = kind == 2;
  change_process();
  rig_.run_for(up_to(2min));
  note("mended");
  truth_.temperature_fault = false;
  rig_.intercept = nullptr;
  for (const char* command : {"on {}", "return {}", "unpin {} temperature"}) rig_.sim(command);
  if (switches) rig_.sim("keypad {} 0x65=0");
  if (switches) rig_.sim("poke {} 0x19=2 0x1A=800");
  truth_.excuse_alarms_for(0s);
  // A simulated sensor that gave no number forgets how far it had got.
  if (kind == 1) truth_.allow_recovery(true);
  rig_.run_for(30s);
}

void Operator::wear_or_swap_sensor() {
  const std::string instrument = rig_.mapped();
  if (chance(0.5)) {
    note("the sensor ages by 2 %");
    const double error = trade_.share > 0 ? 0.025 : trade_.point == "ph" ? 0.06 : 20;
    truth_.meter_error[instrument] += error;
    truth_.correction_error += error;
    if (trade_.share == 0) slope_error_[instrument] += error * 1.5;
    rig_.sim("set {} ageing=28.8");
    rig_.run_for(1min);
    return rig_.sim("set {} ageing=0");
  }
  fit_sensor(instrument);
  if (correction_fits_ == instrument) correction_fits_.clear();
  // Only the GL has a serial number.
  if (trade_.model != kGl) truth_.correction_error = kAnyError;
  truth_.allow_recovery(true);
}

void Operator::go_down(bool changes_map) {
  const bool crashes = chance(0.5);
  crashes ? rig_.crash() : rig_.stop();
  truth_.command_open = false;
  const unsigned change = changes_map ? 1 + random_() % 4 : 0;
  note(fmt::format("{}, map change {}", crashes ? "crashes" : "stops", change));
  if (change == 1) rig_.config.site.line += "1";
  if (change == 2) rig_.config.site.gateway_id += "1";
  if (change > 2) rig_.config.endpoint.address = 3 - rig_.config.endpoint.address;
  // The other sensor may be on its way back from something that the gateway never saw.
  if (change > 2) truth_.allow_recovery(true);
  rig_.run_for(1s + up_to(10s));
  rig_.start();
  truth_.excuse_alarms_for(0s);
  // What the old place was owed cannot be written from the new one, so it is taken out of its mode by hand.
  if ((change == 1 || change == 2) && trade_.model == kShinko) {
    for (const int mode : {0x08, 0x0E}) {
      const sim::Request leave{.function = sim::kWriteRegister, .start = mode, .count = 1, .values = {0}};
      rig_.instrument(rig_.mapped()).instrument->serve(leave, rig_.clock.now());
    }
  }
}

void Operator::restart() { go_down(false); }
void Operator::change_map() { go_down(true); }

void Operator::step_clock() {
  constexpr Duration kShelving = 40s;
  const Duration right = rig_.clock.wall_offset;
  const Duration wrong = pick<Duration>({0s, right - 24h * 3, right - 10min});
  note(fmt::format("shelves an alarm, and the clock goes to {}", format_time(WallTime{wrong})));
  rig_.follow(rig_.send({.action = Action::shelve, .name = "low", .shelve_for = kShelving}));
  rig_.clock.wall_offset = wrong;
  if (chance(0.6)) go_down(false);
  rig_.run_for(3s + up_to(30s));
  if (wrong == 0s) {
    ASSERT_TRUE(rig_.gateway_out.alarms.at("clock_unset").state.active);
  }
  rig_.clock.wall_offset = right;
  rig_.run_for(kShelving);
  ASSERT_FALSE(rig_.out.alarms.at("low").state.shelved_until) << "2: the alarm is still shelved";
  ASSERT_FALSE(rig_.is_active("calibration_overdue"));
  ASSERT_FALSE(rig_.gateway_out.alarms.at("clock_unset").state.active);
}

void Operator::write_setpoint() {
  if (trade_.setpoint.empty()) return change_process();
  const double top = *trade_.setpoint_limits.max;
  const double value = round_decimal(top * pick<double>({0.8, 0.8, 0.9, 1, 0.3, 1.5}), 2);
  const unsigned way = random_() % 4;
  const unsigned fault = random_() % 6;
  note(fmt::format("writes {} by way {}, with fault {}", value, way, fault));
  rig_.intercept = [fault](const Request& request) -> std::optional<Outcome> {
    if (!request.changes_instrument() || fault > 1) return std::nullopt;
    return fault == 0 ? Outcome(Words{}) : tl::unexpected(Fault{FaultKind::timeout, "no reply"});
  };
  truth_.command_open = true;
  if (way == 0) {
    const Words words{sim::to_word(value / trade_.setpoint_scale)};
    rig_.follow(rig_.send(
        {.action = Action::write_registers, .registers = {.address = trade_.setpoint_register, .values = words}}));
  } else if (way == 1 && trade_.model == kGl) {
    rig_.run("assume_ph", {{"ph", {value}}});
  } else {
    truth_.check_result(rig_.set(trade_.setpoint, value), value);
  }
  rig_.run_for(1s);
  truth_.command_open = false;
  rig_.intercept = nullptr;
}

void Operator::tend_suspended_correction() {
  if (!rig_.is_active("correction_suspended")) return;
  const bool keeps = correction_fits_ == rig_.mapped();
  note(keeps ? "keeps the correction" : "clears the correction");
  ASSERT_EQ(outcome_of(rig_.run(keeps ? "keep_correction" : "clear_correction")), "done");
  ASSERT_FALSE(rig_.is_active("correction_suspended"));
  truth_.excuse_alarms_for(0s);
}

}  // namespace penstock
