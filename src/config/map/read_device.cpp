#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/profile/profile.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

/// A point or setting that must be a number. Null after an error, and for a device whose model is not known.
template <class Info>
const Info* find_number(const Item& item, std::string_view name, const DeviceConfig& device,
                        std::vector<Info> Catalog::* member, std::string_view what) {
  if (!device.model) return nullptr;
  const std::vector<Info>& infos = device.model->catalog.*member;
  const Info* info = find_named(infos, name);
  if (info == nullptr) {
    look_up(item, name, names_of(infos), device.model->name, what);
  } else if (info->kind != ValueKind::number) {
    item.error(fmt::format("the {} {} is not a number; name one that is", what, quote(name)));
    return nullptr;
  }
  return info;
}

const PointInfo* find_shown_point(const Item& item, std::string_view name, const DeviceConfig& device) {
  const PointInfo* point = find_number(item, name, device, &Catalog::points, "point");
  if (point != nullptr && point->is_hidden)
    item.error(fmt::format("the point {} is off under points; keep it, or remove this", quote(name)));
  return point;
}

bool is_written_by_start(const InstrumentModel& model, const SettingInfo& setting) {
  if (!model.profile || !model.profile->start) return false;
  const Field& field = model.profile->settings[*index_of_named(model.catalog.settings, setting.name)].field;
  return std::ranges::any_of(model.profile->start->steps, [&field](const PlainStep& step) {
    const auto* write = std::get_if<WriteStep>(&step);
    const auto is_hit = [write](const Bits& bits) { return bits.at.overlaps(location_of(write->request)); };
    return write != nullptr && write->request.is_write() && std::ranges::any_of(field.all_bits(), is_hit);
  });
}

void read_secrets(const Item& item, const Item& owner, DeviceConfig& device) {
  if (!device.model) return;
  const Profile* profile = device.model->profile.get();
  for (const Item& entry : item.entries()) {
    look_up(entry, entry.key(), profile != nullptr ? profile->secrets : std::vector<std::string>(), device.model->name,
            "secret");
    device.secrets.emplace(entry.key(), entry.text().value_or(""));
  }
  if (profile == nullptr) return;
  for (const std::string& name : profile->secrets) {
    if (!device.secrets.contains(name) && (device.commands != Permission::none || profile->start))
      owner.warn(fmt::format("some writes to a {} need secrets: {{{}: ...}}; add it if you use them",
                             device.model->name, name));
  }
}

std::optional<double> read_amount(const Item& item) {
  const auto amount = item.number();
  if (amount && *amount < 0) item.forbid("is negative; use 0 or more");
  return amount;
}

void read_publish(const Item& item, DeviceConfig& device) {
  item.allow({"on_change", "deadband", "heartbeat", "summary", "readings"});
  PublishPolicy& policy = device.publish;
  for (const Item& entry : item["deadband"].entries()) {
    find_shown_point(entry, entry.key(), device);
    policy.deadband.emplace(entry.key(), read_amount(entry).value_or(0));
  }
  policy.on_change = item["on_change"].flag().value_or(!policy.deadband.empty());
  policy.heartbeat = item["heartbeat"].duration(1ms);
  policy.summary = read_period(item["summary"]);
  yaml::assign(policy.readings, item["readings"].flag());
  if (policy.summary && *policy.summary < device.interval)
    item["summary"].warn("summary is shorter than interval, so some summaries will be empty; lengthen it");
  if (!policy.readings && !item["summary"])
    item["readings"].warn("with no readings and no summary, no value leaves the box; add summary: 15min for some");
  if (!policy.readings && (policy.on_change || policy.heartbeat || !policy.deadband.empty())) {
    item.warn("no reading is published, so on_change, deadband and heartbeat have no effect; remove them");
  } else if (!policy.on_change && (policy.heartbeat || !policy.deadband.empty())) {
    item.warn("every poll is published, so deadband and heartbeat have no effect; set on_change: true to use them");
  }
}

void read_alarm_condition(const Item& item, LimitAlarm& alarm) {
  const Item condition = item.one_of({"above", "below", "rate", "stuck"});
  if (condition.key() != "rate") item["per"].forbid("belongs to rate; remove it");
  if (condition.key() != "stuck") item["band"].forbid("belongs to stuck; remove it");
  yaml::assign(alarm.hysteresis, read_amount(item["hysteresis"]));
  if (condition.key() == "rate") {
    alarm.kind = LimitAlarm::Kind::rate;
    yaml::assign(alarm.window, item.required("per", "1min").duration(1ms, 24h * 30));
    const auto limit = condition.number();
    yaml::assign(alarm.limit, limit);
    if (limit && *limit <= 0) {
      condition.forbid("is the largest change either way; use a number above 0");
    } else if (limit && alarm.hysteresis >= *limit) {
      item["hysteresis"].forbid("would keep this alarm from clearing; make it smaller than rate");
    }
  } else if (condition.key() == "stuck") {
    alarm.kind = LimitAlarm::Kind::stuck;
    yaml::assign(alarm.window, condition.duration(1ms));
    yaml::assign(alarm.limit, read_amount(item["band"]));
    item["hysteresis"].forbid("does not apply to stuck; use band");
  } else {
    alarm.kind = condition.key() == "above" ? LimitAlarm::Kind::above : LimitAlarm::Kind::below;
    yaml::assign(alarm.limit, condition.number());
  }
}

LimitAlarm read_limit_alarm(const Item& item, const DeviceConfig& device) {
  item.allow({"name", "point", "above", "below", "rate", "per", "stuck", "band", "hysteresis", "on_delay", "off_delay",
              "severity", "latching", "message"});
  LimitAlarm alarm;
  yaml::assign(alarm.name, item.required("name", "ph_high").name());
  if (is_reserved_alarm(alarm.name) ||
      (device.model && find_named(device.model->catalog.alarms, alarm.name) != nullptr)) {
    item["name"].forbid(quote(alarm.name) + " is an alarm that this device has already; choose another name");
  }
  read_alarm_condition(item, alarm);
  if (auto name = item.required("point", "ph").text()) {
    alarm.point = std::move(*name);
    const PointInfo* point = find_shown_point(item["point"], alarm.point, device);
    if (point != nullptr && (item["above"] || item["below"]) && !point->range.contains(alarm.limit)) {
      item.warn(fmt::format("the limit {} lies outside the range of {}, {} {}; check it", alarm.limit, point->name,
                            to_string(point->range), point->unit));
    }
  }
  yaml::assign(alarm.on_delay, item["on_delay"].duration(0s));
  yaml::assign(alarm.off_delay, item["off_delay"].duration(0s));
  yaml::assign(alarm.severity, read_severity(item["severity"]));
  yaml::assign(alarm.latching, item["latching"].flag());
  yaml::assign(alarm.message, item["message"].text());
  return alarm;
}

void read_limit_alarms(const Item& list, DeviceConfig& device) {
  std::map<std::string, int> lines;
  for (const Item& item : list.list()) {
    LimitAlarm alarm = read_limit_alarm(item, device);
    const auto [first, fresh] = lines.emplace(alarm.name, item["name"].line());
    if (!fresh && !alarm.name.empty()) {
      item["name"].forbid(
          fmt::format("{} is taken by the alarm on line {}; choose another", quote(alarm.name), first->second));
    }
    device.alarms.push_back(std::move(alarm));
  }
}

void read_limits(const Item& item, DeviceConfig& device) {
  std::vector<std::string> alarm_limits;
  alarm_limits.reserve(device.alarms.size());
  for (const LimitAlarm& alarm : device.alarms) alarm_limits.push_back(fmt::format("alarm.{}.limit", alarm.name));
  for (const Item& entry : item.entries()) {
    device.limits.emplace(entry.key(), read_range(entry));
    if (entry.key().starts_with("alarm.")) {
      const auto index = look_up(entry, entry.key(), alarm_limits, "this device", "alarm limit");
      if (index && device.alarms[*index].kind == LimitAlarm::Kind::stuck)
        entry.warn("a stuck alarm has no limit that a command can move, so this has no effect; remove it");
      continue;
    }
    const SettingInfo* setting = find_number(entry, entry.key(), device, &Catalog::settings, "setting");
    if (setting != nullptr && !setting->write) entry.forbid("is read-only, so there is no write to limit; remove it");
    if (setting != nullptr && setting->is_secret)
      entry.forbid("is a secret, and limits would tell of its value; remove it");
    if (setting != nullptr && is_written_by_start(*device.model, *setting))
      entry.forbid("is written by the model's start, which no limits can hold; remove it");
  }
}

void read_temperature_unit(const Item& item, DeviceConfig& device) {
  if (device.model && !(device.model->profile && device.model->profile->asks_temperature_unit)) {
    item.forbid(fmt::format("does not apply to {}, whose unit is known; remove it", device.model->name));
  }
  const auto text = item.text();
  if (!text) return;
  const Unit unit = find_unit(*text);
  if (unit.published != "degC" || unit.zero == Unit::Zero::kelvin) {
    item.forbid(quote(*text) + " is not known; use degC or degF");
  }
  device.temperature_unit = unit.converts() ? TemperatureUnit::fahrenheit : TemperatureUnit::celsius;
}

}  // namespace

void read_device_options(const Item& item, DeviceConfig& device) {
  yaml::assign(device.interval, item["interval"].duration(0s, 24h * 30));
  read_publish(item["publish"], device);
  yaml::assign(device.commands, item["commands"].choice_of<Permission>({"none", "operate", "service"}));
  yaml::assign(device.max_writes_per_hour, item["max_writes_per_hour"].integer(1, 1'000'000));
  device.calibration_due = item["calibration_due"].duration(1s);
  yaml::assign(device.operator_timeout, item["operator_timeout"].duration(100ms, 24h));
  device.stable_for = item["stable_for"].duration(1ms, 1h);
  read_temperature_unit(item["temperature_unit"], device);
  read_secrets(item["secrets"], item, device);
  read_limit_alarms(item["alarms"], device);
  read_limits(item["limits"], device);
}

}  // namespace penstock
