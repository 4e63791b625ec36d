// The keys of a profile that tell how its points depend on each other and on its settings, and their defaults.
#include <fmt/format.h>

#include "config/profile/reading.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

bool has_word(const std::string& name, std::initializer_list<std::string_view> words) {
  std::string spaced = "_" + lower_case(name) + "_";
  std::ranges::replace(spaced, '-', '_');
  return std::ranges::any_of(
      words, [&spaced](std::string_view word) { return spaced.find(fmt::format("_{}_", word)) != std::string::npos; });
}

/// Where the profile does not say: what its procedures record or trim, and settings that are named for the job.
std::vector<std::string> likely_calibration_of(const PointInfo& point, const Catalog& catalog, const Profile& profile) {
  std::vector<std::string> names;
  const auto add = [&](const std::string& name) {
    const SettingInfo* setting = find_named(catalog.settings, name);
    if (setting != nullptr && !setting->is_write_only && std::ranges::count(names, name) == 0) names.push_back(name);
  };
  for (const Procedure& procedure : profile.procedures) {
    const auto* body = std::get_if<InstrumentSteps>(&procedure.body);
    if (body == nullptr || std::ranges::count(body->points, point.name) == 0) continue;
    add(body->slope_setting);
    add(body->offset_setting);
    for (const Step& step : body->steps) {
      if (const auto* pause = std::get_if<OperatorStep>(&step.action)) add(pause->trim);
    }
  }
  for (const SettingInfo& setting : catalog.settings) {
    const bool for_temperature = is_temperature_unit(setting.unit) || has_word(setting.name, {"temperature", "temp"});
    if (has_word(setting.name, {"offset", "slope", "gain"}) && for_temperature == point.is_temperature())
      add(setting.name);
  }
  return names;
}

}  // namespace

bool is_serial_number(const Field& identity) { return has_word(identity.name, {"serial", "sn", "uid"}); }

void read_sensor_keys(const yaml::Item& item, PointInfo& point, const Catalog& catalog, const Profile& profile) {
  if (!point.is_correctable()) {
    for (const auto* key : {"true_zero", "compensated_by", "compensation_range", "calibrated_by"}) {
      item[key].forbid("is for a number that is a measurement; remove it");
    }
    return;
  }
  point.true_zero = item["true_zero"].flag().value_or(has_true_zero(point.unit));
  if (const PointInfo* other = read_number_reference(item["compensated_by"], catalog.points, "point")) {
    if (other == &point) item["compensated_by"].forbid("names this point itself; name the one that it depends on");
    point.compensated_by = other->name;
  }
  if (!item["compensated_by"]) item["compensation_range"].forbid("needs compensated_by beside it");
  if (item["compensation_range"]) point.compensation_range = read_range(item["compensation_range"]);

  if (!item["calibrated_by"]) point.calibrated_by = likely_calibration_of(point, catalog, profile);
  for (const yaml::Item& entry : item["calibrated_by"].list()) {
    const auto name = entry.text();
    const auto index =
        name ? look_up(entry, *name, names_of(catalog.settings), "this profile", "setting") : std::nullopt;
    if (!index) continue;
    if (catalog.settings[*index].is_write_only)
      entry.error(quote(*name) + " cannot be read, so a change would go unseen; remove it");
    point.calibrated_by.push_back(*name);
  }
}

}  // namespace penstock
