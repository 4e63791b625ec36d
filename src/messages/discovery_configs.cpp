#include "messages/discovery_configs.h"

#include <fmt/format.h>

#include <cmath>

#include "messages/json_writer.h"
#include "model/reserved_names.h"
#include "model/text.h"

namespace penstock {
namespace {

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

struct Quantity {
  std::string_view unit;
  /// Empty where none of Home Assistant's classes takes the unit.
  std::string_view device_class;
  std::string_view state_class = "measurement";
};

Quantity quantity_of(std::string_view unit) {
  if (unit == "pH") return {"", "ph"};
  if (unit == "degC") return {"°C", "temperature"};
  if (unit == "degF") return {"°F", "temperature"};
  if (unit == "mV" || unit == "V") return {unit, "voltage"};
  if (unit == "mA" || unit == "A") return {unit, "current"};
  // The micro sign: newer releases turn it into the Greek mu, and older ones know nothing else.
  if (unit == "uS/cm") return {"\u00B5S/cm", "conductivity"};
  if (unit == "W" || unit == "kW" || unit == "MW") return {unit, "power"};
  if (unit == "kwh" || unit == "KWh" || unit == "KWH") return quantity_of("kWh");
  if (unit == "Wh" || unit == "kWh" || unit == "MWh") return {unit, "energy", "total_increasing"};
  return {unit == "raw" ? "" : unit, ""};
}

/// `values` needs brackets, as it is also a method of every mapping.
std::string entry_of(const std::string& name) { return fmt::format("value_json['values'].get('{}', {{}})", name); }

std::string state_template(const std::string& name, std::string_view expression) {
  return fmt::format("{{% set e = {} %}}{{% set v = e.get('value') %}}{{{{ {} }}}}", entry_of(name), expression);
}

/// It has an id of its own each time, and expires, since Home Assistant queues messages while the broker is away.
std::string command_template(const std::string& members) {
  return R"({"id":"ha-{{ now().timestamp() }}-{{ range(100000) | random }}",)" + members +
         R"(,"expires":"{{ (utcnow() + timedelta(seconds=30)).isoformat() }}"})";
}

std::string set_template(const std::string& name, std::string_view value) {
  return command_template(R"("action":"set","name":")" + name + R"(","value":{{ )" + std::string(value) + " }}");
}

/// Makes the config messages of one device, from the gist of its info.
class EntityList {
 public:
  EntityList(const Topics& topics, const std::string& device, const DeviceInfo& info, std::string_view version)
      : topics_(topics), device_(device), info_(info), version_(version) {}

  std::map<std::string, std::string> make(const std::optional<SettingUnits>& units) {
    for (const PointInfo& point : info_.catalog->points) add_point(point);
    for (const AlarmInfo& alarm : info_.catalog->alarms) add_alarm(alarm);
    add_acknowledge_button();
    for (const SettingInfo& setting : info_.catalog->settings) {
      if (!setting.write || *setting.write > info_.commands || setting.is_write_only) continue;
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
    if (device_ == kGatewayDevice) {
      json.text("name", root.substr(id_at, root.size() - id_at - 1)).text("sw_version", version_);
    } else {
      json.text("name", info_.title.empty() ? device_ : info_.title)
          .text("via_device", node_id(topics_, kGatewayDevice));
    }
    json.close_object().open_object("origin").text("name", "Penstock").text("sw_version", version_).close_object();
  }

  [[nodiscard]] JsonWriter begin(const std::string& object, const std::string& name, const std::string& state_topic,
                                 bool needs_device = true) const {
    JsonWriter json;
    json.open_object().text("name", name).text("unique_id", node_id(topics_, device_) + "--" + object);
    write_device(json);
    json.text_if_any("state_topic", state_topic).text("availability_mode", "all").open_array("availability");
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
    const bool by_summary = !info_.publishes_readings;
    if (by_summary && (!info_.summary_period || point.kind != ValueKind::number)) return;
    const std::string topic = topics_.of_device(device_, by_summary ? Topics::kSummaryLeaf : "reading");
    const bool is_boolean = point.kind == ValueKind::boolean;
    const std::string_view state = is_boolean ? "None if v is none else 'ON' if v else 'OFF'" : "v";
    const std::string_view attributes =
        by_summary ? "{'min': e.get('min'), 'max': e.get('max'), 'good': e.get('good')} | tojson"
                   : "{'quality': e.get('quality'), 'reason': e.get('reason')} | tojson";
    JsonWriter json = begin(object, name_in_words(point.name), topic);
    json.text("value_template", state_template(point.name, by_summary ? "e.get('mean')" : state));
    json.text("json_attributes_topic", topic).text("json_attributes_template", state_template(point.name, attributes));
    if (point.kind == ValueKind::number) {
      const Quantity quantity = quantity_of(point.unit);
      // With the class, Home Assistant would add 32 to show a difference in Fahrenheit.
      json.text_if_any("device_class", point.is_difference ? "" : quantity.device_class)
          .text_if_any("unit_of_measurement", quantity.unit);
      // A balance may fall.
      json.text("state_class", quantity.state_class == "total_increasing" && point.range.min.value_or(0) < 0
                                   ? "total"
                                   : quantity.state_class);
    }
    configs_[topic_of(is_boolean ? "binary_sensor" : "sensor", object)] = json.finish();
  }

  void add_alarm(const AlarmInfo& alarm) {
    const std::string object = "alarm--" + id_part(alarm.name);
    const std::string topic = topics_.alarm(device_, alarm.name);
    // The offline alarm would otherwise be unavailable just when it is raised.
    JsonWriter json =
        begin(object, name_in_words(alarm.name), topic, device_ != kGatewayDevice && alarm.name != kOfflineAlarm);
    json.text("device_class", "problem").text("value_template", "{{ 'ON' if value_json.active else 'OFF' }}");
    json.text("json_attributes_topic", topic)
        .text("json_attributes_template",
              "{{ {'acknowledged': value_json.acknowledged, 'shelved': value_json.shelved, 'suppressed': "
              "value_json.suppressed, 'severity': value_json.severity, 'message': value_json.message} | tojson }}");
    configs_[topic_of("binary_sensor", object)] = json.finish();
  }

  void add_acknowledge_button() {
    const std::string object = "alarms--acknowledge";
    JsonWriter json = begin(object, "Acknowledge alarms", "", false);
    json.text("command_topic", topics_.of_device(device_, "command"))
        .text("command_template", command_template(R"("action":"acknowledge")"));
    configs_[topic_of("button", object)] = json.value("qos", int64_t{1}).value("retain", false).finish();
  }

  [[nodiscard]] JsonWriter begin_setting(const SettingInfo& setting, std::string_view state,
                                         std::string_view value) const {
    JsonWriter json = begin(setting_id(setting), name_in_words(setting.name), topics_.of_device(device_, "settings"));
    json.text("value_template", state_template(setting.name, state)).text("entity_category", "config");
    json.text("command_topic", topics_.of_device(device_, "command"))
        .text("command_template", set_template(setting.name, value));
    json.value("qos", int64_t{1}).value("retain", false).value("optimistic", false);
    // What can cut an instrument off, or change other settings, is not left one slip of the finger away.
    if (setting.write == Permission::service || setting.has_side_effects) json.value("enabled_by_default", false);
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
  const DeviceInfo& info_;
  std::string_view version_;
  std::map<std::string, std::string> configs_;
};

}  // namespace

std::string node_id(const Topics& topics, std::string_view device) { return id_part(topics.root()) + id_part(device); }

std::map<std::string, std::string> discovery_configs(const Topics& topics, const std::string& device,
                                                     const DeviceInfo& info, const std::optional<SettingUnits>& units,
                                                     std::string_view version) {
  return EntityList(topics, device, info, version).make(units);
}

}  // namespace penstock
