#include <fmt/format.h>

#include "config/profile/extension.h"
#include "config/profile/load.h"
#include "config/profile/reading.h"
#include "config/yaml/values.h"
#include "model/reserved_names.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr size_t kLongestAlarmName = 64;

class ProfileReader {
 public:
  /// Anything that would show one of `secrets` is an error.
  ProfileReader(const Item& root, InstrumentModel& model, Profile& profile, std::vector<Location> secrets = {})
      : root_(root), model_(model), catalog_(model.catalog), profile_(profile), secrets_(std::move(secrets)) {}

  void read() {
    const Item& root = root_;
    root.allow({"model",
                "description",
                "protocol",
                "serial",
                "baud_rates",
                "byte_order",
                "write_functions",
                "ask_temperature_unit",
                "reads",
                "exceptions",
                "points",
                "status",
                "alarms",
                "settings",
                "identity",
                "procedures",
                "skip_unchanged_writes",
                "extends",
                "sources",
                "evidence",
                "notes",
                "address",
                "timeout",
                "gap",
                "keep_units",
                "holding_read_function",
                "before_set",
                "after_set",
                "start",
                "examples",
                "identify"});
    model_.name = lower_case(root.required("model", "acme-ph100").name().value_or(""));
    yaml::assign(model_.description, root["description"].text());
    yaml::assign(model_.evidence, root["evidence"].text());
    for (const Item& item : bounded_list(root["sources"])) model_.sources.push_back(item.text().value_or(""));
    for (const Item& item : bounded_list(root["notes"])) model_.notes.push_back(item.text().value_or(""));
    read_link(root);
    read_defaults(root);
    read_exceptions(root["exceptions"]);
    read_points(root.required("points", "[{name: ph, holding: 0, scale: 0.01, unit: pH}]"));
    read_temperature_option(root["ask_temperature_unit"]);
    for (const Item& item : bounded_list(root["settings"])) add_setting(item);
    for (const Item& item : bounded_list(root["settings"])) read_order_of_settings(item, catalog_, profile_);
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
    if (root["start"]) profile_.start = read_start(root["start"], defaults_);
    for (const Item& item : bounded_list(root["identify"])) profile_.clues.push_back(read_clue(item, defaults_));
    for (const Item& item : bounded_list(root["examples"])) profile_.examples.push_back(read_example(item));
    if (std::ranges::none_of(profile_.settings, &ProfileSetting::writable)) {
      for (const auto* key : {"before_set", "after_set"})
        root[key].forbid("has no writable setting to go with; remove it");
    }
    profile_.secrets = secrets_of(profile_);
    profile_.read_rules = defaults_.rules;
    profile_.read_rules.secrets = secret_registers_of(profile_);
    profile_.register_write = defaults_.register_write;
    profile_.coil_write = defaults_.coil_write;
  }

 private:
  void read_link(const Item& root) {
    for (const Item& rate : root["baud_rates"].list()) {
      if (const auto baud = rate.integer(50, 12'000'000)) model_.baud_rates.push_back(*baud);
    }
    model_.address = root["address"].integer(1, kHighestUnit);
    model_.timeout = root["timeout"].duration(1ms, 1min);
    model_.gap = root["gap"].duration(0s, 10s);
    const SerialSettings serial = read_serial(root["serial"], {}, model_.baud_rates);
    std::vector<Protocol> modbus;
    yaml::Keys names;
    for (const ProtocolTraits& traits : kProtocols) {
      if (!is_modbus(traits.protocol)) continue;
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
    profile_.reads_holding_as_input = root["holding_read_function"].integer(3, 4) == 4;
    yaml::assign(defaults_.keeps_units, root["keep_units"].flag());
    defaults_.rules = read_read_rules(root["reads"]);
    defaults_.rules.secrets = secrets_;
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
                              "compensated_by", "compensation_range", "calibrated_by", "before_set", "after_set"});
    require_new_name(item, catalog_.points, field.name);
    if (item["write"] || item["write_function"] || item["before_set"] || item["after_set"])
      read_setting(item, root_, field, defaults_, catalog_, profile_);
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

  void add_setting(const Item& item) {
    FieldDefaults defaults = defaults_;
    // The spans limit reads alone.
    if (item["write_only"].flag() == true || item["secret"].flag() == true) defaults.rules.spans.clear();
    if (item["secret"].flag() == true) defaults.rules.secrets.clear();
    Field field = read_field(item, defaults,
                             {"description", "write", "write_function", "role", "stays_above", "write_only", "secret",
                              "before_set", "after_set"});
    read_setting(item, root_, std::move(field), defaults_, catalog_, profile_);
  }

  [[nodiscard]] std::vector<size_t> read_point_indexes(const Item& list) const {
    std::vector<size_t> indexes;
    for (const Item& point : list.list()) {
      const auto name = point.text();
      if (const auto index =
              name ? look_up(point, *name, names_of(catalog_.points), "this profile", "point") : std::nullopt)
        indexes.push_back(*index);
    }
    return indexes;
  }

  void read_alarm(const Item& item) {
    ProfileCondition condition{
        .when = read_match(item, defaults_, {"name", "severity", "message", "invalidates", "doubts", "only_when"}),
        .invalidates = read_point_indexes(item["invalidates"]),
        .doubts = read_point_indexes(item["doubts"]),
        .only_when = read_matches(item["only_when"], defaults_)};
    AlarmInfo info{.name = item.required("name", "sensor_fault").name().value_or("")};
    require_new_name(item, catalog_.alarms, info.name);
    if (is_reserved_alarm(info.name)) item["name"].forbid(quote(info.name) + " is the gateway's own; choose another");
    yaml::assign(info.severity, read_severity(item["severity"]));
    info.message = item["message"].text().value_or("the instrument reports " + info.name);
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
        profile_.conditions.push_back({meaning, read_match(match, defaults_)});
      }
    }
  }

  Item root_;
  InstrumentModel& model_;
  Catalog& catalog_;
  Profile& profile_;
  std::vector<Location> secrets_;
  FieldDefaults defaults_;
  std::vector<Item> point_items_;
};

/// Where the secrets lie is known only at the end of a reading, so it takes a second to find each line that shows one.
LoadErrors leaks_of_secrets(const Extension& tree, const std::filesystem::path& file, const Profile& profile) {
  if (profile.read_rules.secrets.empty()) return {};
  yaml::Report report(file.string());
  InstrumentModel model;
  Profile again;
  ProfileReader(Item(tree.root(), report), model, again, profile.read_rules.secrets).read();
  return report.errors();
}

/// Null after an error.
std::shared_ptr<const InstrumentModel> find_base(const Item& item, const ModelList& known) {
  const std::string name = lower_case(item.text().value_or(""));
  auto base = find_model(known, name);
  if (!base)
    item.forbid(fmt::format("{} is no profile without errors{}", quote(name), did_you_mean(name, model_names(known))));
  if (base && !base->profile) item.forbid(quote(name) + " has a driver of its own; only a profile can be extended");
  return base && base->profile ? base : nullptr;
}

}  // namespace

tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_profile(std::string_view text,
                                                                               const std::filesystem::path& file,
                                                                               const ModelList& known) {
  yaml::Report report(file.string());
  const yaml::Document document(text, report);
  auto model = std::make_shared<InstrumentModel>();
  if (const Item extends = Item(document, report)["extends"]) {
    model->base = find_base(extends, known);
    if (!model->base) return tl::unexpected(report.errors());
  }
  const Extension tree(document.root(), model->base.get());
  const Item root(tree.root(), report);
  auto profile = std::make_shared<Profile>();
  ProfileReader(root, *model, *profile).read();
  if (std::ranges::any_of(known, [&](const auto& other) { return other->name == model->name; })) {
    root["model"].forbid(quote(model->name) + " exists already; give this profile a name of its own");
  }
  if (report.failed()) return tl::unexpected(report.errors());
  if (LoadErrors leaks = leaks_of_secrets(tree, file, *profile); !leaks.empty())
    return tl::unexpected(std::move(leaks));
  plan_profile(*profile);
  model->profile = std::move(profile);
  model->source = text;
  model->warnings = report.warnings();
  return model;
}

}  // namespace penstock
