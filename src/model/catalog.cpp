#include "model/catalog.h"

#include <fmt/format.h>

#include <array>

#include "model/text.h"

namespace penstock {

std::string_view to_string(Permission permission) {
  return std::array{"none", "operate", "service"}.at(static_cast<size_t>(permission));
}

std::string_view to_string(Severity severity) {
  return std::array{"low", "medium", "high", "critical"}.at(static_cast<size_t>(severity));
}

std::string_view to_string(ValueKind kind) {
  return std::array{"number", "boolean", "text"}.at(static_cast<size_t>(kind));
}

std::string to_string(const Range& range) {
  if (range.min && range.max) return fmt::format("{} to {}", *range.min, *range.max);
  if (range.min) return fmt::format("at least {}", *range.min);
  return range.max ? fmt::format("at most {}", *range.max) : "";
}

Value in_kind_of(const SettingInfo& setting, Value value) {
  if (setting.kind == ValueKind::number) return number_if_spelt(std::move(value));
  const auto* text = std::get_if<std::string>(&value);
  if (setting.kind == ValueKind::text || text == nullptr) return value;
  const std::string word = lower_case(trim(*text));
  if (word == "true" || word == "on" || word == "1") return true;
  if (word == "false" || word == "off" || word == "0") return false;
  return value;
}

const PointInfo* main_point(const Catalog& catalog) {
  const PointInfo* temperature = nullptr;
  for (const PointInfo& point : catalog.points) {
    if (!point.is_correctable()) continue;
    if (!point.is_temperature()) return &point;
    if (temperature == nullptr) temperature = &point;
  }
  return temperature;
}

}  // namespace penstock
