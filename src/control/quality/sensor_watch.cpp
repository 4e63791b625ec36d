#include "control/quality/sensor_watch.h"

namespace penstock {
namespace {

/// After this many time constants, less than 1 % of the standard is left in its value.
constexpr int kLagsToRecover = 6;
/// Whatever moves later than this is the water, and tells nothing of the sensor.
constexpr Duration kLongestHistory = 20min;

}  // namespace

SensorWatch::SensorWatch(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory)
    : config_(config), clock_(clock), reporter_(reporter), memory_(memory) {}

void SensorWatch::restart_history() {
  history_.reset();
  history_since_ = clock_.now();
}

void SensorWatch::store_if_changed(const SensorMemory& before) {
  if (state_ != before) reporter_.remember(memory_);
}

void SensorWatch::will_be_moved() {
  on_first_leg_ = !state_.out && !state_.recovering;
  // What earlier trips showed fades, as it may have been cleaned or replaced.
  if (on_first_leg_) state_.lag = state_.lag * 3 / 4;
  state_.out = attended_ = true;
  restart_history();
}

void SensorWatch::procedure_ended() {
  attended_ = on_first_leg_ = false;
  abandoned_ = state_.out;
}

void SensorWatch::lose_track() {
  const SensorMemory before = state_;
  state_.out = abandoned_ = true;
  store_if_changed(before);
}

void SensorWatch::confirm_back() {
  if (attended_) return;
  const SensorMemory before = state_;
  if (state_.out) {
    restart_history();
    state_.recovering = state_.lag > 0s;
  }
  state_.out = state_.between_points = abandoned_ = false;
  state_.overstayed = state_.overstayed && is_calibrating_itself();
  store_if_changed(before);
}

void SensorWatch::follow_activity(const PollResult& polled, bool own_doing) {
  if (polled.activity == Activity::unknown) return;
  activity_ = polled.activity;
  if (polled.recalibrating) state_.between_points = polled.second_point_follows && !own_doing;
  const bool busy = !attended_ && is_away_by_itself();
  busy_since_ = busy ? std::min(busy_since_, clock_.now()) : kNever;
  // Only measuring ends it, and not a turn to cleaning.
  state_.overstayed = state_.overstayed ? is_away_by_itself() : is_calibrating_itself() && is_overdue();
}

void SensorWatch::follow_value(const PollResult& polled, const Catalog& catalog) {
  if (!state_.out && !state_.recovering) return;
  const Duration elapsed = clock_.now() - history_since_;
  const PointInfo* point = main_point(catalog);
  if (!history_) history_.emplace(point != nullptr ? point->unit : "");
  if (point != nullptr && elapsed < kLongestHistory) {
    const Sample& sample = polled.samples[*index_of_named(catalog.points, point->name)];
    if (const auto value = as_number(sample.value); value && !sample.carried_over) history_->add(clock_.now(), *value);
  }
  const std::optional<Duration> lag = history_->lag();
  if (state_.out) {
    // The longest counts, as a way that is not over makes it look quick. In coarse steps, as each goes to the disk.
    if (lag > state_.lag * 9 / 8 || (on_first_leg_ && lag == 0s)) state_.lag = *lag;
    return;
  }
  // One that has been on its way may stand still only because the process has turned.
  const bool was_there_already = lag.value_or(0s) == 0s && history_->settled_value(history_since_);
  state_.recovering = !was_there_already && elapsed < state_.lag * kLagsToRecover;
  if (!state_.recovering) history_.reset();
}

void SensorWatch::observe(const PollResult& polled, const Catalog& catalog, bool own_doing) {
  const SensorMemory before = state_;
  follow_activity(polled, own_doing);
  follow_value(polled, catalog);
  store_if_changed(before);
}

std::optional<Doubt> SensorWatch::doubt() const {
  if (attended_) return Doubt::calibrating;
  if (state_.out || state_.overstayed) return Doubt::calibration_unfinished;
  if (is_calibrating_itself()) return Doubt::calibrating;
  if (activity_ == Activity::cleaning) return Doubt::cleaning;
  return state_.recovering ? std::optional(Doubt::settling) : std::nullopt;
}

std::string SensorWatch::unfinished() const {
  constexpr std::string_view kRemedy = "; once the sensor is back in the process, acknowledge this alarm by name";
  if (abandoned_) return "it ended early" + std::string(kRemedy);
  if (!state_.overstayed) return "";
  return "the instrument has been in calibration for more than " + format_duration(config_.operator_timeout) +
         std::string(state_.between_points ? kRemedy : "; end it at the instrument");
}

}  // namespace penstock
