#include <fmt/format.h>

#include <cmath>

#include "config/profile/load.h"
#include "config/profile/reading.h"
#include "config/yaml/values.h"
#include "model/reserved_names.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr size_t kLongestAlarmName = 64;
constexpr size_t kMostEntries = 2000;

std::vector<Item> bounded_list(const Item& item) {
  std::vector<Item> entries = item.list();
  if (entries.size() <= kMostEntries) return entries;
  item.forbid(fmt::format("is too long; the limit is {} entries", kMostEntries));
  return {};
}

template <class Items>
void require_new_name(const Item& item, const Items& items, const std::string& name) {
  if (!name.empty() && find_named(items, name) != nullptr) {
    item["name"].forbid(quote(name) + " is taken already; choose another");
  }
}

class ProfileReader {
 public:
  ProfileReader(InstrumentModel& model, Profile& profile) : model_(model), catalog_(model.catalog), profile_(profile) {}

  void read(const Item& root) {
    root.allow({"model", "description", "protocol", "serial", "baud_rates", "byte_order", "write_functions",
                "ask_temperature_unit", "reads", "exceptions", "points", "status", "alarms", "settings", "identity",
                "procedures", "skip_unchanged_writes"});
    model_.name = lower_case(root.required("model", "acme-ph100").name().value_or(""));
    yaml::assign(model_.description, root["description"].text());
    read_link(root);
    read_defaults(root);
    read_exceptions(root["exceptions"]);
    read_points(root.required("points", "[{name: ph, holding: 0, scale: 0.01, unit: pH}]"));
    read_temperature_option(root["ask_temperature_unit"]);
    for (const Item& item : bounded_list(root["settings"])) {
      add_setting(item, read_field(item, defaults_, {"description", "write", "write_function", "role"}));
    }
    for (const Item& item : bounded_list(root["identity"])) {
      Field field = read_field(item, defaults_, {});
      require_new_name(item, profile_.identity, field.name);
      profile_.identity.push_back(std::move(field));
    }
    for (const Item& item : bounded_list(root["alarms"])) read_alarm(item);
    add_range_alarms();
    read_status(root["status"]);
    for (const Item& item : bounded_list(root["procedures"])) {
      Procedure procedure = read_procedure(item, catalog_, defaults_);
      require_new_name(item, catalog_.procedures, procedure.info.name);
      catalog_.procedures.push_back(procedure.info);
      profile_.procedures.push_back(std::move(procedure));
    }
    for (size_t i = 0; i < point_items_.size(); ++i) {
      read_sensor_keys(point_items_[i], catalog_.points[i], catalog_, profile_);
    }
    yaml::assign(profile_.skips_unchanged_writes, root["skip_unchanged_writes"].flag());
  }

  /// Only for a profile without errors.
  void plan() {
    std::vector<const Field*> points;
    std::vector<const Field*> settings;
    std::vector<const Field*> identity;
    std::vector<Match> conditions;
    points.reserve(profile_.points.size());
    conditions.reserve(profile_.conditions.size());
    identity.reserve(profile_.identity.size());
    for (const auto& point : profile_.points) points.push_back(&point.field);
    for (const auto& condition : profile_.conditions) conditions.push_back(condition.when);
    for (const auto& field : profile_.identity) identity.push_back(&field);
    for (auto& setting : profile_.settings) {
      settings.push_back(&setting.field);
      setting.plan = plan_reads({&setting.field}, {}, defaults_.rules);
    }
    profile_.read_rules = defaults_.rules;
    profile_.register_write = defaults_.register_write;
    profile_.coil_write = defaults_.coil_write;
    profile_.poll_plan = plan_reads(points, conditions, defaults_.rules);
    profile_.settings_plan = plan_reads(settings, {}, defaults_.rules);
    profile_.identity_plan = plan_reads(identity, {}, defaults_.rules);
  }

 private:
  void read_link(const Item& root) {
    for (const Item& rate : root["baud_rates"].list()) {
      if (const auto baud = rate.integer(50, 12'000'000)) model_.baud_rates.push_back(*baud);
    }
    const SerialSettings serial = read_serial(root["serial"], {}, model_.baud_rates);
    std::vector<Protocol> modbus;
    yaml::Keys names;
    for (const ProtocolTraits& traits : kProtocols) {
      if (traits.family != "modbus") continue;
      modbus.push_back(traits.protocol);
      names.push_back(traits.name);
    }
    const Protocol factory = modbus[root["protocol"].choice(names).value_or(0)];
    for (const Protocol protocol : modbus) {
      ProtocolSupport support{.protocol = protocol, .serial = serial};
      if (traits_of(protocol).needs_8_data_bits) support.serial.data_bits = 8;
      if (!traits_of(protocol).serial) support.highest_address = kHighestUnit;
      model_.protocols.insert(protocol == factory ? model_.protocols.begin() : model_.protocols.end(), support);
    }
    if (serial.data_bits == 7 && (traits_of(factory).needs_8_data_bits || !traits_of(factory).serial)) {
      root["serial"].forbid("has 7 data bits, and Modbus RTU needs 8; correct it, or add protocol: modbus-ascii");
    }
  }

  void read_defaults(const Item& root) {
    read_byte_order(root["byte_order"], defaults_.low_word_first, defaults_.low_byte_first);
    for (const Item& item : root["write_functions"].list()) {
      const auto function = read_write_function(item);
      if (!function) continue;
      const bool coil = function == Function::write_coil || function == Function::write_coils;
      auto& chosen = coil ? defaults_.coil_write : defaults_.register_write;
      if (chosen) item.error("write_functions takes one of 6 and 16, and one of 5 and 15; omit those that both work");
      chosen = function;
    }
    const Item reads = root["reads"];
    ReadRules& rules = defaults_.rules;
    reads.allow({"max_registers", "max_bits", "max_hole", "spans"});
    yaml::assign(rules.max_registers, reads["max_registers"].integer(1, rules.max_registers));
    yaml::assign(rules.max_bits, reads["max_bits"].integer(1, rules.max_bits));
    yaml::assign(rules.max_hole, reads["max_hole"].integer(0, 2000));
    for (const Item& item : bounded_list(reads["spans"])) read_span(item);
  }

  void read_span(const Item& item) {
    item.allow(with_location({"to"}));
    const Item first = item.one_of(with_location({}));
    Location span = read_address(first, first.key());
    const Location last = read_address(item.required("to", "0x13"), first.key());
    const int count = last.end() - span.address;
    if (last.table != span.table || count < 1 || count > 0xFFFF) {
      item["to"].forbid("must be the span's last address, in the same table and at most 65534 after its first");
      return;
    }
    span.count = static_cast<uint16_t>(count);
    for (const Location& other : defaults_.rules.spans) {
      if (other.table == span.table && other.address < span.end() && span.address < other.end()) {
        item.error("this span overlaps an earlier one; keep them apart");
      }
    }
    defaults_.rules.spans.push_back(span);
  }

  void read_exceptions(const Item& item) {
    for (const Item& entry : item.entries()) {
      const auto code = yaml::parse_whole(entry.key());
      const auto meaning = entry.choice_of<Refusal>(
          {"other", "unsupported", "out_of_range", "busy", "garbled", "wrong_state", "keypad_in_use", "unreachable"});
      if (!code || code->negative || code->magnitude < 1 || code->magnitude > 0xFF) {
        entry.error(quote(entry.key()) + " is not an exception code; use a number from 1 to 255");
      } else if (meaning && !profile_.exceptions.emplace(static_cast<uint8_t>(code->magnitude), *meaning).second) {
        entry.error(quote(entry.key()) + " is the same number as an earlier key; keep one");
      }
    }
  }

  void read_points(const Item& list) {
    for (const Item& item : bounded_list(list)) {
      if (!item["points"]) {
        read_point(item, Duration{});
        continue;
      }
      item.allow({"interval", "points"});
      const Duration interval = item.required("interval", "60s").duration(1ms).value_or(1s);
      for (const Item& member : bounded_list(item["points"])) read_point(member, interval);
      if (profile_.points.size() > kMostEntries) {
        list.forbid(fmt::format("is too long; the limit is {} entries", kMostEntries));
        return;
      }
    }
    if (std::ranges::all_of(profile_.points, [](const auto& point) { return point.field.interval > 0s; })) {
      list.forbid("needs at least one point with no interval of its own, which every poll reads");
    }
  }

  void read_point(const Item& item, Duration interval) {
    Field field = read_field(item, defaults_,
                             {"description", "interval", "measurement", "write", "write_function", "true_zero",
                              "compensated_by", "compensation_range", "calibrated_by"});
    require_new_name(item, catalog_.points, field.name);
    if (item["write"] || item["write_function"]) add_setting(item, field);
    field.interval = item["interval"].duration(1ms).value_or(interval);
    const bool measurement = item["measurement"].flag().value_or(field.kind() == ValueKind::number && !item["write"]);
    catalog_.points.push_back({field.name, field.unit.published, field.kind(), field.range, measurement,
                               item["description"].text().value_or("")});
    catalog_.points.back().is_difference = field.difference;
    profile_.points.push_back({std::move(field)});
    point_items_.push_back(item);
  }

  void read_temperature_option(const Item& item) {
    profile_.asks_temperature_unit = item.flag().value_or(false);
    const auto in_celsius = [](const ProfilePoint& point) { return point.field.is_plain_celsius(); };
    if (profile_.asks_temperature_unit && std::ranges::none_of(profile_.points, in_celsius)) {
      item.forbid("needs a point with the unit degC and no unit_code; add one, or remove this");
    }
  }

  void add_setting(const Item& item, Field field) {
    require_new_name(item, catalog_.settings, field.name);
    SettingInfo info{.name = field.name, .unit = field.unit.published, .kind = field.kind(), .range = field.range};
    info.write = read_write_level(item["write"]);
    yaml::assign(info.description, item["description"].text());
    for (const auto& [raw, label] : field.labels) info.choices.push_back(label);
    if (info.kind == ValueKind::number && field.encoding != Encoding::real && !field.decimals && !field.unit_code) {
      info.step = field.unit.to_published({std::abs(field.scale.value), field.scale.places}, true);
    }
    ProfileSetting setting{.field = std::move(field), .writable = info.write.has_value()};
    if (item["write"]) {
      setting.write_function = write_function_for(item["write_function"], setting.field.at, defaults_);
      setting.role = item["role"].choice_of<ProfileSetting::Role>({"address", "baud_rate"});
      if (setting.role) check_role(item, *setting.role, info);
      if (setting.field.encoding > Encoding::string) item["write"].forbid("does not apply to this type; remove it");
    } else {
      for (const auto* key : {"write_function", "role"}) item[key].forbid("needs write: operate or service beside it");
    }
    catalog_.settings.push_back(std::move(info));
    profile_.settings.push_back(std::move(setting));
  }

  static void check_role(const Item& item, ProfileSetting::Role role, const SettingInfo& info) {
    if (info.write == Permission::operate) item["write"].forbid("must be service, as this can cut the instrument off");
    if (role == ProfileSetting::Role::address) {
      if (info.step != 1.0 || info.range.min.value_or(0) < 1 || info.range.max.value_or(255) > 247) {
        item["role"].forbid("address needs a whole number with a range inside {min: 1, max: 247}");
      }
      return;
    }
    const auto is_rate = [](const std::string& label) {
      return label.size() >= 2 && label.size() <= 8 && label[0] != '0' &&
             label.find_first_not_of("0123456789") == std::string::npos;
    };
    if (info.choices.empty() || !std::ranges::all_of(info.choices, is_rate)) {
      item["role"].forbid("baud_rate needs labels that are the rates, like {1: 2400, 3: 9600}");
    }
  }

  void read_alarm(const Item& item) {
    ProfileCondition condition{.when =
                                   read_match(item, defaults_.rules, {"name", "severity", "message", "invalidates"})};
    AlarmInfo info{.name = item.required("name", "sensor_fault").name().value_or("")};
    require_new_name(item, catalog_.alarms, info.name);
    if (is_reserved_alarm(info.name)) item["name"].forbid(quote(info.name) + " is the gateway's own; choose another");
    yaml::assign(info.severity, read_severity(item["severity"]));
    info.message = item["message"].text().value_or("the instrument reports " + info.name);
    for (const Item& point : item["invalidates"].list()) {
      const auto name = point.text();
      const auto index =
          name ? look_up(point, *name, names_of(catalog_.points), "this profile", "point") : std::nullopt;
      if (index) condition.invalidates.push_back(*index);
    }
    catalog_.alarms.push_back(std::move(info));
    profile_.conditions.push_back(std::move(condition));
  }

  void add_range_alarms() {
    for (size_t i = 0; i < profile_.points.size(); ++i) {
      ProfilePoint& point = profile_.points[i];
      const Field& field = point.field;
      if (field.name.empty() || (field.range == Range{} && field.sentinels.empty())) continue;
      point.range_alarms = catalog_.alarms.size();
      for (const auto& [suffix, side] : {std::pair{"_over_range", "above"}, std::pair{"_under_range", "below"}}) {
        const std::string name = field.name + suffix;
        if (name.size() > kLongestAlarmName || find_named(catalog_.alarms, name) != nullptr) {
          point_items_[i].error(
              fmt::format("this point's alarm {} is taken already or too long; rename one of them", quote(name)));
        }
        catalog_.alarms.push_back({name, Severity::medium, fmt::format("{} is {} its range", field.name, side)});
      }
    }
  }

  void read_status(const Item& item) {
    using Meaning = ProfileCondition::Meaning;
    item.allow({"calibrating", "cleaning"});
    for (const auto& [key, meaning] :
         {std::pair{"calibrating", Meaning::calibrating}, {"cleaning", Meaning::cleaning}}) {
      for (const Item& match : bounded_list(item[key])) {
        profile_.conditions.push_back({meaning, read_match(match, defaults_.rules)});
      }
    }
  }

  InstrumentModel& model_;
  Catalog& catalog_;
  Profile& profile_;
  FieldDefaults defaults_;
  std::vector<Item> point_items_;
};

}  // namespace

tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_profile(std::string_view text,
                                                                               const std::filesystem::path& file,
                                                                               const ModelList& known) {
  yaml::Report report(file.string());
  const yaml::Document document(text, report);
  const Item root(document, report);
  auto model = std::make_shared<InstrumentModel>();
  auto profile = std::make_shared<Profile>();
  ProfileReader reader(*model, *profile);
  reader.read(root);
  if (std::ranges::any_of(known, [&](const auto& other) { return other->name == model->name; })) {
    root["model"].forbid(quote(model->name) + " exists already; give this profile a name of its own");
  }
  if (report.failed()) return tl::unexpected(report.errors());
  reader.plan();
  model->profile = std::move(profile);
  model->source = text;
  model->warnings = report.warnings();
  return model;
}

}  // namespace penstock
