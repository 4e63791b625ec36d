#include "sparkplug/device_metrics.h"

#include "sparkplug/metric_names.h"
#include "sparkplug/write_rules.h"

namespace penstock::sparkplug {
namespace {

constexpr NamePattern kReasonMetric{"Reasons/"};
constexpr NamePattern kActiveMetric{"Alarms/", "/Active"};
constexpr NamePattern kShelvedMetric{"Alarms/", "/Shelved"};
constexpr NamePattern kSuppressedMetric{"Alarms/", "/Suppressed"};
/// A long one could make every later birth too large for the broker.
constexpr size_t kLongestResultInBirth = 512;

DataType type_of(ValueKind kind) {
  return kind == ValueKind::number ? DataType::float64 : kind == ValueKind::text ? DataType::string : DataType::boolean;
}

QualityCode code_of(Quality quality) {
  return quality == Quality::good ? QualityCode::good : quality == Quality::bad ? QualityCode::bad : QualityCode::stale;
}

std::string metric_of_setting(const std::string& setting) {
  const auto alarm = kLimitSetting.middle_of(setting);
  return alarm ? kLimitMetric.of(*alarm) : kSettingMetric.of(setting);
}

Fields properties_of(const DeviceInfo& info) {
  Fields properties{
      {"Properties/Model", info.model}, {"Properties/Description", info.description}, {"Properties/Title", info.title}};
  for (const auto& [name, value] : info.identity) properties.emplace_back("Properties/Identity/" + name, value);
  return properties;
}

Range narrowed(Range range, const Range& limits) {
  if (limits.min) range.min = std::max(range.min.value_or(*limits.min), *limits.min);
  if (limits.max) range.max = std::min(range.max.value_or(*limits.max), *limits.max);
  return range;
}

std::string documentation_of(const SettingInfo& setting) {
  if (setting.choices.empty()) return setting.description;
  std::string text = setting.description.empty() ? "One of" : setting.description + " One of";
  for (const std::string& choice : setting.choices) text += (&choice == setting.choices.data() ? ": " : ", ") + choice;
  return text;
}

}  // namespace

void DeviceMetrics::configure(std::vector<AlarmInfo> alarms, bool takes_commands) {
  alarms_ = std::move(alarms);
  takes_commands_ = takes_commands;
  std::erase_if(alarm_states_, [this](const auto& alarm) { return find_named(alarms_, alarm.first) == nullptr; });
  declare();
}

void DeviceMetrics::declare_further(std::vector<Declaration> further) {
  further_ = std::move(further);
  declare();
}

void DeviceMetrics::declare() {
  std::vector<Declaration> all = further_;
  if (catalog_of_points_) {
    for (const PointInfo& point : catalog_of_points_->points) {
      all.push_back({point.name, type_of(point.kind), point.unit, point.range, point.description});
      all.push_back({kReasonMetric.of(point.name), DataType::string});
    }
  }
  for (const AlarmInfo& alarm : alarms_) {
    // Not its message, which may name a limit that has been moved since.
    const std::string severity = "Severity: " + std::string(to_string(alarm.severity));
    all.push_back({.name = kActiveMetric.of(alarm.name), .type = DataType::boolean, .documentation = severity});
    all.push_back({.name = kAcknowledgedMetric.of(alarm.name), .type = DataType::boolean, .writable = takes_commands_});
    all.push_back({kShelvedMetric.of(alarm.name), DataType::boolean});
    all.push_back({kSuppressedMetric.of(alarm.name), DataType::boolean});
  }
  if (info_) {
    for (const auto& [name, value] : properties_of(*info_)) all.push_back({name, DataType::string});
    declare_settings(all);
  }
  if (takes_commands_) {
    all.push_back({.name = std::string(kRequestMetric), .type = DataType::string, .writable = true});
    all.push_back({std::string(kResultMetric), DataType::string});
  }
  table_.declare(std::move(all));
  // A host may refuse a write to a metric whose quality is bad.
  for (const std::string_view metric : {kRequestMetric, kResultMetric}) {
    if (!table_.has_value(metric)) table_.set(metric, std::string(), kUndated);
  }
}

void DeviceMetrics::declare_settings(std::vector<Declaration>& declarations) const {
  for (const SettingInfo& setting : info_->catalog->settings) {
    const bool writable = takes_commands_ && setting.write && *setting.write <= info_->commands;
    // A host would keep a secret that was written to a metric.
    if (setting.is_secret || (setting.is_write_only && !writable)) continue;
    const auto read_unit = setting_units_.find(setting.name);
    const std::string& unit = read_unit != setting_units_.end() ? read_unit->second : setting.unit;
    Range range = unit == setting.unit ? setting.range : Range();
    if (const auto limits = info_->limits.find(setting.name); limits != info_->limits.end())
      range = narrowed(range, limits->second);
    declarations.push_back(
        {metric_of_setting(setting.name), type_of(setting.kind), unit, range, documentation_of(setting), writable});
  }
}

void DeviceMetrics::forget_settings() {
  if (!info_) return;
  for (const SettingInfo& setting : info_->catalog->settings) table_.forget(metric_of_setting(setting.name));
}

void DeviceMetrics::set(std::string_view metric, const Value& value, WallTime time, Change::Kind kind,
                        MetricChanges& changes, QualityCode quality) {
  if (auto changed = table_.set(metric, value, time, quality)) changes.push_back({name_, *std::move(changed), kind});
}

void DeviceMetrics::hear(const DeviceEvent& event, WallTime now, MetricChanges& changes) {
  std::visit([&](const auto& particular) { take(particular, now, changes); }, event);
}

/// One that comes online while it was so has been started afresh, and may be another instrument.
void DeviceMetrics::take(const Availability& availability, WallTime /*now*/, MetricChanges& /*changes*/) {
  if (is_alive()) ++deaths_;
  online_ = availability.online;
  is_described_ = false;
  forget_settings();
}

void DeviceMetrics::take(const DeviceInfo& info, WallTime /*now*/, MetricChanges& changes) {
  if (info_ && info_->catalog->settings != info.catalog->settings) {
    forget_settings();
    setting_units_.clear();
  }
  info_ = info;
  catalog_of_points_ = info.catalog;
  is_described_ = online_;
  declare();
  for (const auto& [name, value] : properties_of(info)) set(name, value, info.ts, Change::Kind::passing, changes);
}

void DeviceMetrics::take(const SettingsRead& settings, WallTime /*now*/, MetricChanges& changes) {
  for (const SettingValue& setting : settings.values) {
    if (!is_null(setting.value)) setting_units_[setting.name] = setting.unit;
  }
  declare();
  for (const SettingValue& setting : settings.values)
    set(metric_of_setting(setting.name), setting.value, settings.ts, Change::Kind::sample, changes);
}

void DeviceMetrics::take(const Reading& reading, WallTime /*now*/, MetricChanges& changes) {
  if (std::exchange(catalog_of_points_, reading.catalog) != reading.catalog) declare();
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const std::string& point = reading.catalog->points[index].name;
    const Sample& sample = reading.samples[index];
    const WallTime time = sample.read_at.value_or(reading.ts);
    const bool is_bad = sample.quality == Quality::bad;
    set(point, is_bad ? Value() : sample.value, time, Change::Kind::sample, changes, code_of(sample.quality));
    const bool does_not_fit = !is_bad && is_null(table_.present(*table_.find(point), time).value);
    set(kReasonMetric.of(point), does_not_fit ? "does_not_fit" : sample.reason, time, Change::Kind::sample, changes);
  }
}

void DeviceMetrics::take(const AlarmChange& alarm, WallTime /*now*/, MetricChanges& changes) {
  if (find_named(alarms_, alarm.name) == nullptr) return;
  const AlarmState& state = alarm_states_[alarm.name] = alarm.state;
  for (const auto& [metric, flag] : {std::pair{kActiveMetric, state.active},
                                     {kAcknowledgedMetric, state.acknowledged},
                                     {kShelvedMetric, state.shelved_until.has_value()},
                                     {kSuppressedMetric, state.suppressed}}) {
    set(metric.of(alarm.name), flag, alarm.ts, Change::Kind::sample, changes);
  }
}

/// A host shows what it wrote until it is told the value, so that goes out even if it is unchanged.
void DeviceMetrics::take(const Answer& answer, WallTime now, MetricChanges& changes) {
  if (!takes_commands_) return;
  const Declaration* written = table_.find(metric_in_command_id(answer.id.value_or("")).value_or(""));
  const size_t changes_before = changes.size();
  if (written != nullptr && !is_null(answer.held) && answer.unit == written->unit)
    set(written->name, answer.held, now, Change::Kind::sample, changes);
  if (written != nullptr && changes.size() == changes_before)
    changes.push_back({name_, table_.present(*written, now), Change::Kind::passing});
  table_.forget(kResultMetric);
  set(kResultMetric, answer.json, now, Change::Kind::passing, changes);
  if (answer.json.size() > kLongestResultInBirth) table_.set(kResultMetric, std::string(), now);
}

}  // namespace penstock::sparkplug
