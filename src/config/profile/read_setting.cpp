// The keys that make a value a setting.
#include <cmath>

#include "config/profile/reading.h"

namespace penstock {
namespace {

using yaml::Item;

void check_role(const Item& item, ProfileSetting::Role role, const SettingInfo& info) {
  if (info.write == Permission::operate) item["write"].forbid("must be service, as this can cut the instrument off");
  if (role == ProfileSetting::Role::address) {
    if (info.step != 1.0 || info.range.min.value_or(0) < 1 ||
        info.range.max.value_or(kHighestUnit) > kHighestModbusAddress) {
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

void read_writing(const Item& item, const Item& root, const FieldDefaults& defaults, const SettingInfo& info,
                  ProfileSetting& setting) {
  const Field& field = setting.field;
  const WholeBlock* block = defaults.rules.block_at(field.at);
  const bool is_in_whole_write = block != nullptr && block->is_written_whole && block->at != field.at;
  setting.write_function =
      write_function_for(item["write_function"], is_in_whole_write ? block->at : field.at, defaults);
  setting.role = item["role"].choice_of<ProfileSetting::Role>({"address", "baud_rate"});
  if (setting.role) check_role(item, *setting.role, info);
  if (field.encoding > Encoding::string) item["write"].forbid("does not apply to this type; remove it");
  if (field.number_bits().size() > 1)
    item["write"].forbid("would take several requests, with a wrong value between; remove it");
  setting.steps_before = read_plain_steps(item["before_set"] ? item["before_set"] : root["before_set"], defaults);
  setting.steps_after = read_plain_steps(item["after_set"] ? item["after_set"] : root["after_set"], defaults);
  if (setting.is_write_only && (field.all_bits().size() > 1 || is_in_whole_write))
    item.error(
        "a setting that cannot be read may not depend on other registers; give it a fixed scale, or use a procedure");
  if (setting.is_secret) item["role"].forbid("does not apply to a secret; remove it");
}

}  // namespace

void read_setting(const Item& item, const Item& root, Field field, const FieldDefaults& defaults, Catalog& catalog,
                  Profile& profile) {
  require_new_name(item, catalog.settings, field.name);
  SettingInfo info{.name = field.name, .unit = field.unit.published, .kind = field.kind(), .range = field.range};
  info.write = read_write_level(item["write"]);
  yaml::assign(info.description, item["description"].text());
  yaml::assign(info.is_secret, item["secret"].flag());
  info.is_write_only = item["write_only"].flag().value_or(false) || info.is_secret;
  for (const auto& [raw, label] : field.labels) info.choices.push_back(label);
  if (info.kind == ValueKind::number && field.encoding != Encoding::real && field.scale_bits().empty()) {
    info.step = field.unit.to_published({std::abs(field.scale.value), field.scale.places}, true);
  }
  ProfileSetting setting{.field = std::move(field),
                         .writable = info.write.has_value(),
                         .is_write_only = info.is_write_only,
                         .is_secret = info.is_secret};
  if (item["write"]) {
    read_writing(item, root, defaults, info, setting);
  } else {
    for (const auto* key : {"write_function", "role", "write_only", "secret", "before_set", "after_set"})
      item[key].forbid("needs write: operate or service beside it");
  }
  catalog.settings.push_back(std::move(info));
  profile.settings.push_back(std::move(setting));
}

void read_order_of_settings(const Item& item, const Catalog& catalog, Profile& profile) {
  const SettingInfo* lower = read_number_reference(item["stays_above"], catalog.settings, "setting");
  const SettingInfo* upper =
      lower != nullptr ? find_named(catalog.settings, item["name"].text().value_or("")) : nullptr;
  if (upper == nullptr) return;
  if (upper == lower || upper->kind != ValueKind::number || upper->unit != lower->unit || upper->is_write_only ||
      lower->is_write_only)
    item["stays_above"].forbid("is for two numbers in one unit that can both be read");
  profile.ordered_settings.push_back(
      {static_cast<size_t>(lower - catalog.settings.data()), static_cast<size_t>(upper - catalog.settings.data())});
}

}  // namespace penstock
