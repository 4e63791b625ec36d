#include "control/alarms/device_alarms.h"

#include <fmt/format.h>

namespace penstock {
namespace {

/// The gateway's own alarms, in their order behind the others.
enum OwnAlarm : AlarmPanel::Id { kOffline, kCalibrationFailed, kPoorSlope, kOverdue };

/// The wall clock may be stepped, so a due date is looked at this often.
constexpr Duration kDueDateCheck = 1min;

std::string limit_setting_name(const LimitAlarm& rule) { return fmt::format("alarm.{}.limit", rule.name); }
bool has_movable_limit(const LimitAlarm& rule) { return rule.kind != LimitAlarm::Kind::stuck; }

std::string unit_of(const DeviceConfig& config, const LimitAlarm& rule) {
  const PointInfo* point = find_named(config.model->catalog.points, rule.point);
  return point != nullptr ? point->unit : "";
}

std::string limit_message(const DeviceConfig& config, const LimitAlarm& rule, double limit) {
  if (!rule.message.empty()) return rule.message;
  const std::string unit = unit_of(config, rule);
  const std::string amount = unit.empty() ? fmt::to_string(limit) : fmt::format("{} {}", limit, unit);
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

std::vector<AlarmInfo> alarms_of(const DeviceConfig& config) {
  std::vector<AlarmInfo> alarms = config.model->catalog.alarms;
  for (const LimitAlarm& rule : config.alarms) {
    alarms.push_back({rule.name, rule.severity, limit_message(config, rule, rule.limit)});
  }
  alarms.push_back({std::string(kOfflineAlarm), Severity::high, "The instrument does not answer"});
  alarms.push_back({std::string(kCalibrationFailedAlarm), Severity::medium, "The last calibration failed"});
  alarms.push_back({std::string(kPoorSlopeAlarm), Severity::medium, "The last calibration found a poor slope"});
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
      memory_(memory),
      panel_(clock, reporter, memory),
      first_limit_(config.model->catalog.alarms.size()),
      first_own_(first_limit_ + config.alarms.size()) {
  const auto outdated = [&config](const auto& moved) {
    const LimitAlarm* rule = find_named(config.alarms, moved.first);
    return rule == nullptr || rule->limit != moved.second.mapped;
  };
  const bool starts_counting = config.calibration_due && !memory.calibrated_at;
  if (starts_counting) memory.calibrated_at = clock.wall();
  if (std::erase_if(memory.moved_limits, outdated) > 0 || starts_counting) reporter.remember(memory);

  std::vector<AlarmInfo> alarms = alarms_of(config);
  for (AlarmPanel::Id id = 0; id < alarms.size(); ++id) {
    AlarmInfo& info = alarms[id];
    if (id < first_limit_) {
      panel_.add(std::move(info), AlarmSource::instrument);
    } else if (id >= first_own_) {
      panel_.add(std::move(info), id == first_own_ + kOffline ? AlarmSource::communication : AlarmSource::upkeep);
    } else {
      const LimitAlarm& rule = config.alarms[id - first_limit_];
      LimitWatch& watch = watches_.emplace_back(rule);
      if (memory.moved_limits.contains(rule.name)) watch.move_limit(memory.moved_limits.at(rule.name).limit);
      info.message = limit_message(config, rule, watch.limit());
      panel_.add(std::move(info), AlarmSource::limit, {rule.on_delay, rule.off_delay, rule.latching}, watch.limit());
    }
  }
  panel_.restore();
}

void DeviceAlarms::observe(const Reading& reading, const std::vector<std::optional<bool>>& flags) {
  panel_.observe(first_own_ + kOffline, false);
  for (AlarmPanel::Id id = 0; id < first_limit_; ++id) panel_.observe(id, flags.at(id));

  const auto& points = reading.catalog->points;
  for (size_t index = 0; index < watches_.size(); ++index) {
    LimitWatch& watch = watches_[index];
    const AlarmPanel::Id id = first_limit_ + index;
    const PointInfo* point = find_named(points, watch.rule().point);
    const Sample* sample = point != nullptr ? &reading.samples[static_cast<size_t>(point - points.data())] : nullptr;
    if (sample != nullptr && sample->carried_over) continue;
    const auto number = sample != nullptr ? as_number(sample->value) : std::nullopt;
    if (panel_.state(id).suppressed) {
      watch.forget_history();
    } else if (number) {
      panel_.observe(id, watch.judge(*number, panel_.state(id).condition, clock_.now()), sample->value);
    }
  }
}

void DeviceAlarms::went_offline(std::string_view cause) {
  panel_.observe(first_own_ + kOffline, true, {}, cause);
  for (LimitWatch& watch : watches_) watch.forget_history();
}

void DeviceAlarms::suppress_limits(bool suppressed) {
  for (AlarmPanel::Id id = first_limit_; id < first_own_; ++id) panel_.suppress(id, suppressed);
}

void DeviceAlarms::calibration_succeeded() {
  memory_.calibrated_at = clock_.wall();
  panel_.observe(first_own_ + kCalibrationFailed, false);
  panel_.observe(first_own_ + kPoorSlope, false);
  if (config_.calibration_due) panel_.observe(first_own_ + kOverdue, false);
}

void DeviceAlarms::calibration_failed(std::string_view why, bool poor_slope) {
  panel_.raise_anew(first_own_ + kCalibrationFailed, why);
  if (poor_slope) panel_.raise_anew(first_own_ + kPoorSlope, why);
}

std::optional<WallTime> DeviceAlarms::calibration_due() const {
  if (!config_.calibration_due) return std::nullopt;
  return *memory_.calibrated_at + *config_.calibration_due;
}

Instant DeviceAlarms::keep_time() {
  const Instant shelf_ends = panel_.end_shelving();
  const auto due = calibration_due();
  if (!due) return shelf_ends;
  const Duration left = *due - clock_.wall();
  panel_.observe(first_own_ + kOverdue, left <= 0s, {}, "it was due at " + format_time(*due));
  return std::min(shelf_ends,
                  clock_.now() + std::min(kDueDateCheck, left > 0s ? left : *config_.calibration_due + 1ms));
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
    panel_.change_limit(first_limit_ + index, limit, limit_message(config_, rule, limit));
  }
}

}  // namespace penstock
