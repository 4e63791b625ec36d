#include "model/catalog.h"

#include <fmt/format.h>

#include <array>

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
