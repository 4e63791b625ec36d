#include "control/corrections/basis.h"

#include <fmt/format.h>

#include "config/profile/profile.h"

namespace penstock {

Facts site_of(const DeviceConfig& config, int address) {
  return {{"gateway id", config.site.gateway_id},
          {"port", config.site.line},
          {std::string(kAddressFact), std::to_string(address)}};
}

// These texts are stored. Another wording would suspend every correction at the upgrade.
Facts site_of(const DeviceConfig& config, int address, std::string_view point) {
  Facts site = site_of(config, address);
  site["name"] = config.name;
  const auto index = index_of_named(config.model->catalog.points, point);
  const SitePoint* changed = find_named(config.points, point);
  site[std::string(kOwnPointFact)] = changed != nullptr ? changed->own_name : std::string(point);
  site["span"] = changed != nullptr && changed->span
                     ? fmt::format("{} as {}", fmt::join(changed->span->from, "-"), fmt::join(changed->span->to, "-"))
                     : "none";
  if (index) site["unit"] = config.model->catalog.points[*index].unit;
  if (!config.model->profile || !index) return site;
  const Field& field = config.model->profile->points[*index].field;
  site["register"] = std::to_string(field.at.address);
  site["scale"] = fmt::to_string(shift_decimal(field.scale.value * field.unit.factor, field.unit.exponent));
  site["offset in the profile"] = fmt::to_string(field.offset.value);
  const bool asked = field.is_plain_celsius() && config.temperature_unit == TemperatureUnit::fahrenheit;
  const bool from_fahrenheit = asked || field.unit.zero == Unit::Zero::fahrenheit;
  if (from_fahrenheit) site["unit"] = site["unit"] == "degC" ? "degF" : "degF as " + site["unit"];
  if (!from_fahrenheit && site["unit"] == "degF") site["unit"] = "degC as degF";
  return site;
}

std::string place_of(const DeviceConfig& config) {
  return fmt::format("{} {}", config.site.line, config.endpoint.address);
}

Facts facts_of(const Fingerprint& found, const std::vector<std::string>& settings) {
  Facts facts;
  for (const auto& [name, value] : found.serial_numbers) {
    if (!is_null(value)) facts[name] = to_text(value);
  }
  for (const auto& [name, value] : found.settings) {
    if (!is_null(value) && std::ranges::count(settings, name) > 0) facts[name] = to_text(value);
  }
  return facts;
}

std::string what_changed(const Facts& then, const Facts& now) {
  for (const auto& [name, value] : then) {
    const auto present = now.find(name);
    if (present != now.end() && present->second != value) {
      return fmt::format("the {} changed from {} to {}", name, value, present->second);
    }
  }
  return "";
}

bool adopt(Facts& kept, const Facts& now) {
  const size_t before = kept.size();
  kept.insert(now.begin(), now.end());
  return kept.size() != before;
}

}  // namespace penstock
