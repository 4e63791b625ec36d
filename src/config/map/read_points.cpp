// A device's `points`, and the model that they make of its own.
#include <fmt/format.h>

#include <cmath>
#include <set>

#include "config/map/reading.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr size_t kLongestPointName = 52;
constexpr double kWidestSpan = 1e15;

std::array<double, 2> read_ends(const Item& item) {
  const std::vector<Item> ends = item.list();
  const std::array<double, 2> read{ends.size() == 2 ? ends[0].number().value_or(0) : 0,
                                   ends.size() == 2 ? ends[1].number().value_or(1) : 0};
  const double width = std::abs(read[1] - read[0]);
  if (width > 1 / kWidestSpan && width < kWidestSpan) return read;
  item.forbid("must be two different numbers, like [4, 20]");
  return {0, 1};
}

/// Has the point published in `unit`, if one of its unit codes can give that.
bool retarget(Field& field, const std::string& unit) {
  for (const auto& [code, coded] : field.unit_codes) {
    const auto reached = convert_unit(coded.own, unit);
    if (!reached) continue;
    field.unit = convert_unit(unit, unit).value_or(*reached);
    field.range = {};
    field.publish_codes_as(reached->published);
    return true;
  }
  return false;
}

/// `field` is null for a model with no profile. Both it and `point` may be given another unit.
Unit read_conversion(const Item& item, PointInfo& point, Field* field) {
  const auto wanted = item.text();
  if (!wanted) return {.published = point.unit};
  if (const std::string doubt = doubt_about_units(point.unit, *wanted); !doubt.empty() && !point.unit.empty()) {
    item.error(doubt);
    return {.published = point.unit};
  }
  if (point.unit.empty()) return convert_unit(*wanted, *wanted).value_or(Unit());
  if (auto conversion = convert_unit(point.unit, *wanted)) return *std::move(conversion);
  if (field != nullptr && retarget(*field, *wanted)) {
    point.unit = field->unit.published;
    point.true_zero = has_true_zero(point.unit);
  } else {
    item.forbid(fmt::format("{} cannot be converted from {}; choose a unit of the same kind, or add a span",
                            quote(*wanted), point.unit));
  }
  return {.published = point.unit};
}

SitePoint read_site_point(const Item& item, PointInfo& point, Field* field) {
  SitePoint site{.own_name = point.name, .name = point.name, .is_difference = point.is_difference, .unit = point.unit};
  if (item.is(yaml::TreeNode::Kind::empty))
    item.forbid("has no value; write off to drop the point, or indent its name, unit, span or decimals under it");
  if (item.is(yaml::TreeNode::Kind::scalar)) {
    site.is_dropped = !item.flag().value_or(true);
    return site;
  }
  item.allow({"name", "unit", "span", "decimals"});
  yaml::assign(site.name, item["name"].name());
  if (site.name.size() > kLongestPointName)
    item["name"].forbid(fmt::format("is too long; the limit is {} characters", kLongestPointName));
  if (point.kind != ValueKind::number) {
    for (const auto* key : {"unit", "span", "decimals"}) item[key].forbid("is for a point that is a number; remove it");
    return site;
  }
  site.decimals = item["decimals"].integer(0, 9);
  const Item span = item["span"];
  site.conversion = read_conversion(span ? span["unit"] : item["unit"], point, field);
  site.unit = site.conversion.published;
  if (!span) return site;
  span.allow({"from", "to", "unit"});
  site.span = {read_ends(span.required("from", "[4, 20]")), read_ends(span.required("to", "[0, 5]"))};
  if (site.span->from[0] > site.span->from[1]) span["from"].forbid("must rise; for a falling signal, turn `to` round");
  const std::string unit = item["unit"].text().value_or("");
  site.unit = convert_unit(unit, unit).value_or(Unit()).published;
  return site;
}

/// For a point that a unit code has given a unit of another kind, in which no range of the profile holds.
void drop_ranges_of(const std::string& name, Catalog& catalog, Profile& profile) {
  for (PointInfo& point : catalog.points) {
    if (point.name == name) point.range = {};
    if (point.compensated_by == name) point.compensation_range = {};
  }
  for (Procedure& procedure : profile.procedures) {
    const auto* calibration = std::get_if<GatewayCalibration>(&procedure.body);
    if (calibration != nullptr && calibration->point == name) procedure.info.arguments.front().range = {};
  }
}

/// A dropped point is still read where another's quality or calibration rests on it.
bool is_needed(const std::string& name, const Catalog& catalog, const Profile& profile) {
  const auto uses_it = [&name](const Procedure& procedure) {
    const auto* calibration = std::get_if<GatewayCalibration>(&procedure.body);
    return calibration != nullptr && calibration->temperature_point == name;
  };
  return name == kElectrodeSignal || std::ranges::count(catalog.points, name, &PointInfo::compensated_by) > 0 ||
         std::ranges::any_of(profile.procedures, uses_it);
}

void check_outcome(const Item& item, const Catalog& catalog, const Profile* profile) {
  std::set<std::string> points;
  std::set<std::string> alarms;
  for (const PointInfo& point : catalog.points) {
    if (!points.insert(point.name).second)
      item.error(fmt::format("the model has a point {} already; choose another name", quote(point.name)));
  }
  for (const AlarmInfo& alarm : catalog.alarms) {
    if (!alarms.insert(alarm.name).second && points.size() == catalog.points.size())
      item.error(fmt::format("the alarm {} would be there twice; choose another name", quote(alarm.name)));
  }
  const auto is_polled = [](const ProfilePoint& point) { return point.is_read && point.field.interval == 0s; };
  if (std::ranges::all_of(catalog.points, &PointInfo::is_hidden) ||
      (profile != nullptr && std::ranges::none_of(profile->points, is_polled)))
    item.forbid("leaves no point for each poll to read; keep one, or use enabled: false");
}

}  // namespace

void read_points(const Item& item, DeviceConfig& device) {
  if (!item || !device.model) return;
  auto plain = std::make_shared<InstrumentModel>(*device.model);
  const auto profile = plain->profile ? std::make_shared<Profile>(*plain->profile) : nullptr;
  for (const Item& entry : item.entries()) {
    const auto index = look_up(entry, entry.key(), names_of(plain->catalog.points), plain->name, "point");
    if (!index) continue;
    ProfilePoint* polled = profile ? &profile->points[*index] : nullptr;
    PointInfo& point = plain->catalog.points[*index];
    const std::string own_unit = point.unit;
    const SitePoint& site =
        device.points.emplace_back(read_site_point(entry, point, profile ? &polled->field : nullptr));
    if (profile && point.unit != own_unit) drop_ranges_of(point.name, plain->catalog, *profile);
    if (profile && site.is_dropped) polled->is_read = is_needed(site.own_name, plain->catalog, *profile);
  }
  if (profile) plan_profile(*profile);
  plain->profile = profile;
  auto changed = std::make_shared<InstrumentModel>(*plain);
  changed->catalog = with_site_points(plain->catalog, profile.get(), device.points);
  changed->without_site_points = plain;
  check_outcome(item, changed->catalog, profile.get());
  device.model = ModelRef{changed};
}

}  // namespace penstock
