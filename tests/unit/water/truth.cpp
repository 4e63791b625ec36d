#include "water/truth.h"

#include <cmath>

namespace penstock {
namespace {

/// What a sensor may still have in it of a standard that was too near the process to show its lag, in tolerances.
constexpr double kWhileRecovering = 3;
/// `measurement_lost` takes 10 s or three polls, and `offline` three polls with their retries.
constexpr Duration kAlarmGrace = 25s;
constexpr uint16_t kShinkoKeypadFlag = 0x7F;

/// These say nothing of the present, so they do not count as an alarm for the process.
bool is_about_upkeep(const std::string& alarm) {
  return alarm == kCalibrationOverdueAlarm || alarm == kCalibrationFailedAlarm || alarm == kPoorSlopeAlarm;
}

}  // namespace

Truth::Truth(WaterRig& rig, const Trade& trade)
    : rig_(rig), trade_(trade), process_(trade.processes.front()), process_before_(process_) {
  set_process(process_);
  rig.out.on_reading = [this](const Reading& reading) { check_value(reading); };
  rig.on_turn = [this] {
    check_writes();
    check_alarms();
  };
}

void Truth::set_process(double value) {
  process_before_ = lagged_process();
  process_ = value;
  process_changed_at_ = rig_.clock.now();
  for (const char* name : {"a", "b"}) rig_.sim(fmt::format("pin {} {}={}", name, trade_.point, value));
}

double Truth::lagged_process() const {
  if (lag == 0s) return process_;
  return process_ +
         (process_before_ - process_) * std::exp(-to_seconds(rig_.clock.now() - process_changed_at_) / to_seconds(lag));
}

void Truth::allow_recovery(bool unseen_return) {
  const Instant now = rig_.clock.now();
  recovering_until_ = now + lag * 7;
  if (unseen_return) unseen_until_ = recovering_until_ + rig_.config.interval * 2 + 5s;
  excuse_alarms_for(lag * 10 + 30s);
}

double Truth::allowance(bool is_corrected) const {
  const double unknowable = is_corrected ? correction_error : meter_error.at(rig_.mapped());
  const double value = std::abs(lagged_process());
  const double stated = trade_.tolerance + trade_.share * value;
  return stated * (rig_.clock.now() < recovering_until_ ? kWhileRecovering : 1) +
         unknowable * (trade_.share > 0 ? value : 1);
}

void Truth::check_value(const Reading& reading) {
  const Sample* sample = reading.find(trade_.point);
  if (sample == nullptr || sample->quality != Quality::good || testing::Test::HasFailure()) return;
  const Instant now = rig_.clock.now();
  ASSERT_FALSE(temperature_fault && trade_.compensates) << "1: good, with no temperature to compensate by";
  // A reading is published a little after it is taken.
  if (unseen || now < unseen_until_ || now - process_changed_at_ < 5s) return;
  ++good_values;
  ASSERT_NEAR(*as_number(sample->value), lagged_process(), allowance(sample->uncorrected.has_value()))
      << "1: good, and not the process. The meter shows " << sample->uncorrected.value_or(*as_number(sample->value));
}

void Truth::check_alarms() {
  const Instant now = rig_.clock.now();
  const double margin = std::max(allowance(false), rig_.out.stored.corrections.empty() ? 0 : allowance(true));
  const double value = lagged_process();
  const bool is_past = value + margin < trade_.low_limit || value - margin > trade_.high_limit;
  past_limit_since_ = is_past && !unseen && now >= unseen_until_ ? std::min(past_limit_since_, now) : kNever;
  const auto run = rig_.out.results.find(rig_.last_run());
  if (command_open && (run == rig_.out.results.end() || !is_final(run->second.status))) excuse_alarms_for(0s);
  if (past_limit_since_ == kNever || now - std::max(past_limit_since_, excused_until_) < kOnDelay + kAlarmGrace) return;
  ++alarm_checks;
  const auto tells = [](const auto& alarm) { return alarm.second.state.active && !is_about_upkeep(alarm.first); };
  if (std::ranges::any_of(rig_.out.alarms, tells)) return;
  past_limit_since_ = kNever;
  FAIL() << "2: the process is at " << value << ", and no alarm is active";
}

void Truth::check_writes() {
  for (; writes_seen_ < rig_.writes.size(); ++writes_seen_) {
    const auto& [instrument, write] = rig_.writes[writes_seen_];
    ++writes_checked;
    if (trade_.model == kShinko && write.start == kShinkoKeypadFlag) continue;
    ASSERT_EQ(instrument, command_open ? rig_.mapped() : in_procedure) << "3: nobody asked for " << to_string(write);
    if (trade_.setpoint.empty() || write.start != trade_.setpoint_register) continue;
    const double value = sim::to_signed(write.words.front()) * trade_.setpoint_scale;
    ASSERT_TRUE(trade_.setpoint_limits.contains(round_decimal(value, 6))) << "3: " << value << " is past the limits";
  }
}

void Truth::check_result(const CommandResult& result, double asked) {
  const double held = round_decimal(rig_.holding(trade_.setpoint_register) * trade_.setpoint_scale, 6);
  const Value* told_value = find_field(result.fields, "value");
  if (result.status == Status::done) {
    ASSERT_NEAR(held, asked, std::abs(asked) * 0.05) << "3: done, and it holds something else";
  }
  const bool was_read_back =
      result.error && result.error->code == ErrorCode::verify_failed && result.status == Status::failed;
  if (result.status == Status::done || was_read_back || told_value != nullptr) {
    ASSERT_TRUE(told_value != nullptr && as_number(*told_value) == held)
        << "3: the result does not tell that it holds " << held;
  }
}

}  // namespace penstock
