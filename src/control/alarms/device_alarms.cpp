#include "control/alarms/device_alarms.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "control/quality/quality_judge.h"

namespace penstock {
namespace {

/// The gateway's own alarms, in their order behind the others.
enum OwnAlarm : Annunciator::Id { kOffline, kCalibrationFailed, kPoorSlope, kLost, kUnfinished, kSuspended, kOverdue };

AlarmSource source_of(OwnAlarm alarm) {
  if (alarm == kLost) return AlarmSource::instrument;
  return alarm == kOffline ? AlarmSource::communication : AlarmSource::upkeep;
}

/// The wall clock may be stepped, so dates are looked at this often.
constexpr Duration kDueDateCheck = 1min;

std::string limit_setting_name(const LimitAlarm& rule) { return fmt::format("alarm.{}.limit", rule.name); }
bool has_movable_limit(const LimitAlarm& rule) { return rule.kind != LimitAlarm::Kind::stuck; }

/// Whether a limit that a command moved still holds under this map.
bool still_holds(const DeviceConfig& config, const std::string& alarm, const MovedLimit& moved) {
  const LimitAlarm* rule = find_named(config.alarms, alarm);
  if (rule == nullptr || !has_movable_limit(*rule) || rule->limit != moved.mapped) return false;
  const auto limits = config.limits.find(limit_setting_name(*rule));
  if (limits == config.limits.end() || limits->second.contains(moved.limit)) return true;
  spdlog::warn("{}: {} was set to {}, outside the bus map's limits of {}, so it is {} again", config.name,
               limits->first, moved.limit, to_string(limits->second), rule->limit);
  return false;
}

std::string unit_of(const DeviceConfig& config, const LimitAlarm& rule) {
  const PointInfo* point = find_named(config.model->catalog.points, rule.point);
  return point != nullptr ? point->unit : "";
}

std::string limit_message(const DeviceConfig& config, const LimitAlarm& rule, double limit) {
  if (!rule.message.empty()) return rule.message;
  const std::string amount = with_unit(limit, unit_of(config, rule));
  switch (rule.kind) {
    case LimitAlarm::Kind::above: return fmt::format("{} above {}", rule.point, amount);
    case LimitAlarm::Kind::below: return fmt::format("{} below {}", rule.point, amount);
    case LimitAlarm::Kind::rate:
      return fmt::format("{} changes by more than {} in {}", rule.point, amount, format_duration(rule.window));
    case LimitAlarm::Kind::stuck: break;
  }
  return fmt::format("{} has not changed for {}", rule.point, format_duration(rule.window));
}

}  // namespace

std::string own_alarm_name(const DeviceConfig& config, std::string_view alarm) {
  return free_name(alarm, config.model->catalog.alarms, config.alarms);
}

std::vector<AlarmInfo> alarms_of(const DeviceConfig& config) {
  std::vector<AlarmInfo> alarms = config.model->catalog.alarms;
  for (const LimitAlarm& rule : config.alarms) {
    alarms.push_back({rule.name, rule.severity, limit_message(config, rule, rule.limit)});
  }
  alarms.push_back({std::string(kOfflineAlarm), Severity::high, "The instrument does not answer"});
  alarms.push_back({std::string(kCalibrationFailedAlarm), Severity::medium, "The last calibration failed"});
  alarms.push_back({std::string(kPoorSlopeAlarm), Severity::medium, "The last calibration found a poor slope"});
  alarms.push_back({own_alarm_name(config, kMeasurementLostAlarm), Severity::high, "There is no usable value"});
  alarms.push_back(
      {own_alarm_name(config, kCalibrationUnfinishedAlarm), Severity::high, "A calibration is unfinished"});
  alarms.push_back({own_alarm_name(config, kCorrectionSuspendedAlarm), Severity::high, "A correction is held back"});
  if (config.calibration_due) {
    alarms.push_back({std::string(kCalibrationOverdueAlarm), Severity::low, "A calibration is overdue"});
  }
  return alarms;
}

std::vector<SettingInfo> limit_settings_of(const DeviceConfig& config) {
  std::vector<SettingInfo> settings;
  for (const LimitAlarm& rule : config.alarms) {
    if (!has_movable_limit(rule)) continue;
    settings.push_back({.name = limit_setting_name(rule),
                        .unit = unit_of(config, rule),
                        .range = rule.kind == LimitAlarm::Kind::rate ? Range{0, {}} : Range{},
                        .write = Permission::operate,
                        .description = "An alarm's limit in the gateway. It changes nothing in the instrument."});
  }
  return settings;
}

DeviceAlarms::DeviceAlarms(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory)
    : config_(config),
      clock_(clock),
      reporter_(reporter),
      memory_(memory),
      annunciator_(clock, reporter, memory),
      losses_(config),
      calibrations_(config, clock, memory),
      first_limit_(config.model->catalog.alarms.size()),
      first_own_(first_limit_ + config.alarms.size()) {
  const auto outdated = [&config](const auto& moved) { return !still_holds(config, moved.first, moved.second); };
  if (std::erase_if(memory.moved_limits, outdated) > 0) reporter.remember(memory);

  std::vector<AlarmInfo> alarms = alarms_of(config);
  for (Annunciator::Id id = 0; id < alarms.size(); ++id) {
    AlarmInfo& info = alarms[id];
    if (id < first_limit_) {
      annunciator_.add(std::move(info), AlarmSource::instrument);
    } else if (id >= first_own_) {
      annunciator_.add(std::move(info), source_of(static_cast<OwnAlarm>(id - first_own_)));
    } else {
      const LimitAlarm& rule = config.alarms[id - first_limit_];
      LimitWatch& watch = watches_.emplace_back(rule);
      if (memory.moved_limits.contains(rule.name)) watch.move_limit(memory.moved_limits.at(rule.name).limit);
      info.message = limit_message(config, rule, watch.limit());
      annunciator_.add(std::move(info), AlarmSource::limit, {rule.on_delay, rule.off_delay, rule.latching},
                       watch.limit());
    }
  }
  annunciator_.restore();
  list_bounds();
}

void DeviceAlarms::list_bounds() {
  bounds_.clear();
  for (const LimitWatch& watch : watches_) {
    const LimitAlarm& rule = watch.rule();
    if (rule.kind != LimitAlarm::Kind::above && rule.kind != LimitAlarm::Kind::below) continue;
    const Bound::Side side = rule.kind == LimitAlarm::Kind::above ? Bound::Side::above : Bound::Side::below;
    bounds_.push_back({rule.name, rule.point, side, watch.limit(), rule.hysteresis});
  }
}

void DeviceAlarms::observe_flags(const Reading& reading, const std::vector<std::optional<bool>>& flags) {
  // The instrument knows nothing of a value that only its correction takes out of range.
  std::vector<std::string> beyond_range;
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const Sample& sample = reading.samples[index];
    if (sample.beyond_range) beyond_range.push_back(reading.catalog->points[index].name + "_" + sample.reason);
  }
  for (Annunciator::Id id = 0; id < first_limit_; ++id) {
    annunciator_.observe(id, std::ranges::count(beyond_range, annunciator_.name(id)) > 0 ? true : flags.at(id));
  }
}

void DeviceAlarms::observe_limit(size_t index, const Sample* sample) {
  LimitWatch& watch = watches_[index];
  const Annunciator::Id id = first_limit_ + index;
  if (sample != nullptr && sample->carried_over) return;
  const auto number = sample != nullptr ? number_for_alarms(*sample) : std::nullopt;
  // Once a settling sensor is inside the limit, only the process can take it past again.
  if (number && is_settling(*sample) && watch.is_inside(*number)) annunciator_.suppress(id, false);
  if (annunciator_.state(id).suppressed) return watch.forget_history();
  if (!number) return annunciator_.observe(id, std::nullopt);
  const bool present = annunciator_.state(id).condition;
  const std::optional<bool> cause = watch.judge(*number, present, clock_.now());
  annunciator_.observe(id, present && !may_clear_alarms(*sample) ? std::nullopt : cause,
                       sample->beyond_range ? Value(*number) : sample->value);
}

void DeviceAlarms::observe(const Reading& reading, const std::vector<std::optional<bool>>& flags, bool excused) {
  annunciator_.observe(first_own_ + kOffline, false);
  observe_flags(reading, flags);
  for (size_t index = 0; index < watches_.size(); ++index)
    observe_limit(index, reading.find(watches_[index].rule().point));
  if (const auto lost = losses_.judge(reading, excused, clock_.now())) {
    annunciator_.observe(first_own_ + kLost, !lost->empty(), {}, *lost);
  }
}

void DeviceAlarms::poll_failed() {
  for (Annunciator::Id id = first_limit_; id < first_own_; ++id) annunciator_.observe(id, std::nullopt);
}

void DeviceAlarms::went_offline(std::string_view cause) {
  poll_failed();
  annunciator_.observe(first_own_ + kOffline, true, {}, cause);
  annunciator_.observe(first_own_ + kLost, false);
  for (LimitWatch& watch : watches_) watch.forget_history();
}

void DeviceAlarms::suppress_limits(bool suppressed) {
  for (Annunciator::Id id = first_limit_; id < first_own_; ++id) annunciator_.suppress(id, suppressed);
}

void DeviceAlarms::show_unfinished(std::string_view cause) { annunciator_.show(first_own_ + kUnfinished, cause); }

void DeviceAlarms::show_suspended(std::string_view cause, bool anew) {
  if (anew && !cause.empty()) annunciator_.raise_anew(first_own_ + kSuspended, cause);
  annunciator_.show(first_own_ + kSuspended, cause);
}

void DeviceAlarms::note_calibration(const CalibrationFinding& finding, const Catalog& catalog) {
  calibrations_.note(finding, catalog);
  if (!finding.failure.empty()) annunciator_.raise_anew(first_own_ + kCalibrationFailed, calibrations_.failures());
  if (!finding.poor_slope.empty()) annunciator_.raise_anew(first_own_ + kPoorSlope, calibrations_.poor_slopes());
  annunciator_.show(first_own_ + kCalibrationFailed, calibrations_.failures());
  annunciator_.show(first_own_ + kPoorSlope, calibrations_.poor_slopes());
  keep_time();
}

Instant DeviceAlarms::keep_time() {
  const Instant next = std::min(annunciator_.keep_time(), clock_.now() + kDueDateCheck);
  if (calibrations_.mind_date()) reporter_.remember(memory_);
  if (!config_.calibration_due) return next;
  const auto due = calibrations_.due_at();
  if (!due) annunciator_.observe(first_own_ + kOverdue, false);
  if (!due || !clock_.is_set()) return next;
  const Duration left = *due - clock_.wall();
  annunciator_.observe(first_own_ + kOverdue, left <= 0s, {}, "it was due at " + format_time(*due));
  return left > 0s ? std::min(next, clock_.now() + left) : next;
}

std::optional<double> DeviceAlarms::lowest_limit(std::string_view point) const {
  std::optional<double> lowest;
  for (const LimitWatch& watch : watches_) {
    if (watch.rule().point != point || watch.rule().kind != LimitAlarm::Kind::below || watch.limit() <= 0) continue;
    lowest = std::min(watch.limit(), lowest.value_or(watch.limit()));
  }
  return lowest;
}

std::vector<SettingValue> DeviceAlarms::limits() const {
  std::vector<SettingValue> values;
  for (const LimitWatch& watch : watches_) {
    if (has_movable_limit(watch.rule())) {
      values.push_back({limit_setting_name(watch.rule()), watch.limit(), unit_of(config_, watch.rule())});
    }
  }
  return values;
}

void DeviceAlarms::move_limit(std::string_view setting, double limit) {
  for (size_t index = 0; index < watches_.size(); ++index) {
    const LimitAlarm& rule = watches_[index].rule();
    if (limit_setting_name(rule) != setting) continue;
    watches_[index].move_limit(limit);
    memory_.moved_limits[rule.name] = {rule.limit, limit};
    annunciator_.change_limit(first_limit_ + index, limit, limit_message(config_, rule, limit));
  }
  list_bounds();
}

}  // namespace penstock
