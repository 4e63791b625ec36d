#include "messages/discovery.h"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "messages/json_writer.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr std::string_view kDiscoveryRoot = "homeassistant/";
/// Home Assistant wants both bounds of a number, and no finer step than this.
constexpr double kWidestBound = 1e6;
constexpr double kFinestStep = 0.001;
/// Home Assistant takes the state "none" for no state at all.
constexpr std::string_view kNoneOption = "(none)";

/// An id may hold only letters, digits, _ and -. Parts are joined by --, so a part's own - is escaped too.
std::string id_part(std::string_view name) {
  std::string id;
  for (const char letter : name) {
    const bool plain = letter == '_' || (letter >= '0' && letter <= '9') || (letter >= 'a' && letter <= 'z') ||
                       (letter >= 'A' && letter <= 'Z');
    id += plain ? std::string(1, letter) : letter == '/' ? "--" : fmt::format("-{:02x}", static_cast<uint8_t>(letter));
  }
  return id;
}

std::string node_id(const Topics& topics, std::string_view device) { return id_part(topics.root()) + id_part(device); }

/// "evt1_value" as "Evt1 value"
std::string entity_name(std::string_view name) {
  std::string title;
  for (size_t end = 0; end != std::string_view::npos; name.remove_prefix(end + 1)) {
    end = name.find_first_of("_.");
    const std::string_view word = name.substr(0, end);
    title.append(title.empty() ? "" : " ")
        .append(word == "ph"    ? "pH"
                : word == "orp" ? "ORP"
                : word == "tds" ? "TDS"
                                : word);
  }
  if (!title.empty() && !title.starts_with("pH") && title[0] >= 'a' && title[0] <= 'z') title[0] += 'A' - 'a';
  return title;
}

struct Quantity {
  std::string_view unit;
  /// Empty where none of Home Assistant's classes takes the unit.
  std::string_view device_class;
};

Quantity quantity_of(std::string_view unit) {
  if (unit == "pH") return {"", "ph"};
  if (unit == "degC") return {"°C", "temperature"};
  if (unit == "mV") return {"mV", "voltage"};
  if (unit == "mA") return {"mA", "current"};
  // With the Greek letter mu, not the micro sign.
  if (unit == "uS/cm") return {"\u03BCS/cm", "conductivity"};
  return {unit == "raw" ? "" : unit, ""};
}

/// `values` needs brackets, as it is also a method of every mapping.
std::string entry_of(const std::string& name) { return fmt::format("value_json['values'].get('{}', {{}})", name); }

std::string state_template(const std::string& name, std::string_view expression) {
  return fmt::format("{{% set e = {} %}}{{% set v = e.get('value') %}}{{{{ {} }}}}", entry_of(name), expression);
}

/// It has an id of its own each time, and expires, since Home Assistant queues messages while the broker is away.
std::string set_template(const std::string& name, std::string_view value) {
  return R"({"id":"ha-{{ now().timestamp() }}-{{ range(100000) | random }}","action":"set","name":")" + name +
         R"(","value":{{ )" + std::string(value) +
         R"( }},"expires":"{{ (utcnow() + timedelta(seconds=30)).isoformat() }}"})";
}

/// Makes the config messages of one device, from the gist of its info.
class EntityList {
 public:
  EntityList(const Topics& topics, const std::string& device, const std::string& gateway, const DeviceInfo& info,
             const std::string& version)
      : topics_(topics), device_(device), gateway_(gateway), info_(info), version_(version) {}

  /// By topic. An empty payload stands for one that cannot be judged before the settings have been read.
  std::map<std::string, std::string> make(const std::optional<Discovery::Units>& units) {
    for (const PointInfo& point : info_.catalog->points) add_point(point);
    for (const AlarmInfo& alarm : info_.catalog->alarms) add_alarm(alarm);
    for (const SettingInfo& setting : info_.catalog->settings) {
      if (!setting.write || *setting.write > info_.commands) continue;
      const bool is_number = setting.kind == ValueKind::number;
      if (!is_number) {
        add_select(setting);
      } else if (!units) {
        configs_[topic_of("number", setting_id(setting))];
      } else if (const auto unit = units->find(setting.name); unit != units->end()) {
        add_number(setting, unit->second);
      }
    }
    return std::move(configs_);
  }

 private:
  static std::string setting_id(const SettingInfo& setting) { return "setting--" + id_part(setting.name); }

  [[nodiscard]] std::string topic_of(std::string_view component, const std::string& object) const {
    return fmt::format("{}{}/{}/{}/config", kDiscoveryRoot, component, node_id(topics_, device_), object);
  }

  void write_device(JsonWriter& json) const {
    const std::string& root = topics_.root();
    const size_t id_at = root.rfind('/', root.size() - 2) + 1;
    json.open_object("device").texts("identifiers", {node_id(topics_, device_)}).text("model", info_.model);
    if (device_ == gateway_) {
      json.text("name", root.substr(id_at, root.size() - id_at - 1)).text("sw_version", version_);
    } else {
      json.text("name", device_).text("via_device", node_id(topics_, gateway_));
    }
    json.close_object().open_object("origin").text("name", "Penstock").text("sw_version", version_).close_object();
  }

  [[nodiscard]] JsonWriter begin(const std::string& object, const std::string& name, const std::string& state_topic,
                                 bool needs_device = true) const {
    JsonWriter json;
    json.open_object().text("name", name).text("unique_id", node_id(topics_, device_) + "--" + object);
    write_device(json);
    json.text("state_topic", state_topic).text("availability_mode", "all").open_array("availability");
    const auto add_source = [&json](const std::string& topic) {
      json.open_object().text("topic", topic).text("value_template", "{{ value_json.state }}").close_object();
    };
    add_source(topics_.status());
    if (needs_device) add_source(topics_.of_device(device_, "availability"));
    json.close_array();
    return json;
  }

  void add_point(const PointInfo& point) {
    const std::string object = id_part(point.name);
    const std::string topic = topics_.of_device(device_, "reading");
    const bool is_boolean = point.kind == ValueKind::boolean;
    JsonWriter json = begin(object, entity_name(point.name), topic);
    json.text("value_template",
              state_template(point.name, is_boolean ? "None if v is none else 'ON' if v else 'OFF'" : "v"));
    json.text("json_attributes_topic", topic)
        .text("json_attributes_template",
              state_template(point.name, "{'quality': e.get('quality'), 'reason': e.get('reason')} | tojson"));
    if (point.kind == ValueKind::number) {
      const Quantity quantity = quantity_of(point.unit);
      json.text_if_any("device_class", quantity.device_class).text_if_any("unit_of_measurement", quantity.unit);
      json.text("state_class", "measurement");
    }
    configs_[topic_of(is_boolean ? "binary_sensor" : "sensor", object)] = json.finish();
  }

  void add_alarm(const AlarmInfo& alarm) {
    const std::string object = "alarm--" + id_part(alarm.name);
    const std::string topic = topics_.alarm(device_, alarm.name);
    // The offline alarm would otherwise be unavailable just when it is raised.
    JsonWriter json = begin(object, entity_name(alarm.name), topic, device_ != gateway_ && alarm.name != "offline");
    json.text("device_class", "problem").text("value_template", "{{ 'ON' if value_json.active else 'OFF' }}");
    json.text("json_attributes_topic", topic)
        .text("json_attributes_template",
              "{{ {'acknowledged': value_json.acknowledged, 'shelved': value_json.shelved, 'suppressed': "
              "value_json.suppressed, 'severity': value_json.severity, 'message': value_json.message} | tojson }}");
    configs_[topic_of("binary_sensor", object)] = json.finish();
  }

  [[nodiscard]] JsonWriter begin_setting(const SettingInfo& setting, std::string_view state,
                                         std::string_view value) const {
    JsonWriter json = begin(setting_id(setting), entity_name(setting.name), topics_.of_device(device_, "settings"));
    json.text("value_template", state_template(setting.name, state)).text("entity_category", "config");
    json.text("command_topic", topics_.of_device(device_, "command"))
        .text("command_template", set_template(setting.name, value));
    json.value("qos", int64_t{1}).value("retain", false).value("optimistic", false);
    // What can cut an instrument off is not left one slip of the finger away.
    if (setting.write == Permission::service) json.value("enabled_by_default", false);
    return json;
  }

  void add_number(const SettingInfo& setting, const std::string& unit) {
    const auto limited = info_.limits.find(setting.name);
    const Range limits = limited != info_.limits.end() ? limited->second : Range();
    const double low = std::max(setting.range.min.value_or(-kWidestBound), limits.min.value_or(-HUGE_VAL));
    const double high = std::min(setting.range.max.value_or(kWidestBound), limits.max.value_or(HUGE_VAL));
    if (low >= high) return;
    // Home Assistant would pass over a state outside the bounds, and go on showing the one before.
    const std::string state =
        fmt::format("v if v is number and e.get('unit') != 'raw' and {} <= v <= {} else None", low, high);
    JsonWriter json = begin_setting(setting, state, "value");
    json.value("min", low).value("max", high).value("step", std::max(setting.step.value_or(0), kFinestStep));
    // With no device class, Home Assistant converts nothing, which would go wrong for a difference in degrees.
    json.text("mode", "box").text_if_any("unit_of_measurement", unit == "pH" ? "pH" : quantity_of(unit).unit);
    configs_[topic_of("number", setting_id(setting))] = json.finish();
  }

  void add_select(const SettingInfo& setting) {
    std::vector<std::string> options = setting.choices;
    std::string state = "v if v is string else None";
    std::string value = "value | tojson";
    const auto none = std::ranges::find(options, "none", [](const std::string& option) { return lower_case(option); });
    if (setting.kind == ValueKind::boolean) {
      options = {"off", "on"};
      state = "None if v is none else 'on' if v else 'off'";
      value = "(value == 'on') | tojson";
    } else if (none != options.end()) {
      state = fmt::format("'{}' if v == '{}' else {}", kNoneOption, *none, state);
      value = fmt::format("('{}' if value == '{}' else value) | tojson", *none, kNoneOption);
      *none = kNoneOption;
    }
    if (options.empty()) return;
    configs_[topic_of("select", setting_id(setting))] =
        begin_setting(setting, state, value).texts("options", options).finish();
  }

  const Topics& topics_;
  const std::string& device_;
  const std::string& gateway_;
  const DeviceInfo& info_;
  const std::string& version_;
  std::map<std::string, std::string> configs_;
};

}  // namespace

bool Discovery::is_config_topic(std::string_view topic) {
  return topic.starts_with(kDiscoveryRoot) && topic.ends_with("/config");
}

void Discovery::configure(bool enabled, const std::vector<std::string>& devices, std::string_view gateway,
                          std::vector<AlarmInfo> gateway_alarms) {
  const std::scoped_lock lock(mutex_);
  enabled_ = enabled;
  changed_ = true;
  gateway_ = gateway;
  in_map_ = devices;
  in_map_.push_back(gateway_);
  devices_[gateway_].info =
      DeviceInfo{.model = "Penstock gateway",
                 .catalog = std::make_shared<const Catalog>(Catalog{.alarms = std::move(gateway_alarms)})};
  for (auto& [device, known] : devices_) known.changed = true;
}

void Discovery::note_info(const std::string& device, const DeviceInfo& info) {
  const std::scoped_lock lock(mutex_);
  Known& known = devices_[device];
  known.info = info;
  known.changed = true;
  changed_ = changed_ || enabled_;
}

void Discovery::note_settings(const std::string& device, const std::vector<SettingValue>& values) {
  Units units;
  for (const SettingValue& setting : values) {
    if (as_number(setting.value) && setting.unit != "raw") units[setting.name] = setting.unit;
  }
  const std::scoped_lock lock(mutex_);
  Known& known = devices_[device];
  if (known.units == units) return;
  known.units = std::move(units);
  known.changed = true;
  changed_ = changed_ || enabled_;
}

void Discovery::keep_up() {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(changed_, false)) return;
  const std::set<std::string> in_map(in_map_.begin(), in_map_.end());
  std::erase_if(devices_, [&in_map](const auto& device) { return !in_map.contains(device.first); });
  // The gateway first, as the others name it.
  publish(gateway_, devices_[gateway_]);
  for (auto& [device, known] : devices_) publish(device, known);
  retire_the_rest();
}

void Discovery::publish(const std::string& device, Known& known) {
  if (!std::exchange(known.changed, false)) return;
  auto before = std::exchange(known.published, {});
  if (!enabled_ || !known.info) return;
  for (auto& [topic, config] : EntityList(topics_, device, gateway_, *known.info, version_).make(known.units)) {
    const size_t hash = known.published[topic] = std::hash<std::string>()(config);
    if (!config.empty() && before[topic] != hash) uplink_.send({topic, std::move(config), Delivery::state});
  }
}

void Discovery::retire_the_rest() {
  std::set<std::string_view> wanted;
  // What an earlier run published stays until the device has told what it has now.
  std::set<std::string, std::less<>> unheard_nodes;
  for (const std::string& device : in_map_) {
    const auto known = devices_.find(device);
    if (known != devices_.end() && known->second.info) {
      for (const auto& [topic, hash] : known->second.published) wanted.insert(topic);
    } else if (enabled_) {
      unheard_nodes.insert(node_id(topics_, device));
    }
  }
  uplink_.retire([&](std::string_view topic) {
    if (!is_config_topic(topic) || topic.starts_with(topics_.root()) || wanted.contains(topic)) return true;
    topic.remove_prefix(topic.find('/', kDiscoveryRoot.size()) + 1);
    return unheard_nodes.contains(topic.substr(0, topic.find('/')));
  });
}

void Discovery::send_again() { uplink_.republish(std::string(kDiscoveryRoot)); }

}  // namespace penstock
