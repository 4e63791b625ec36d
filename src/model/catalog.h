#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "model/value.h"

namespace penstock {

/// A device's `commands`. Each level includes those before it.
enum class Permission { none, operate, service };
std::string_view to_string(Permission permission);

enum class Severity { low, medium, high, critical };
std::string_view to_string(Severity severity);

enum class ValueKind { number, boolean, text };
std::string_view to_string(ValueKind kind);

struct Range {
  std::optional<double> min;
  std::optional<double> max;
  [[nodiscard]] bool contains(double value) const { return (!min || value >= *min) && (!max || value <= *max); }
  bool operator==(const Range&) const = default;
};
/// "0 to 14", "at least 0", or empty.
std::string to_string(const Range& range);

struct PointInfo {
  std::string name;
  std::string unit;
  ValueKind kind = ValueKind::number;
  Range range;
  /// Comes from the sensor, so calibration and cleaning make it uncertain. Relay states and the like are not.
  bool measurement = true;
  std::string description;
  bool operator==(const PointInfo&) const = default;
};

struct SettingInfo {
  std::string name;
  std::string unit;
  ValueKind kind = ValueKind::number;
  Range range;
  std::optional<double> step;
  /// An enum's labels; its kind is text.
  std::vector<std::string> choices;
  /// The level that may write it. Empty for a read-only setting.
  std::optional<Permission> write;
  std::string description;
  bool operator==(const SettingInfo&) const = default;
};

struct AlarmInfo {
  std::string name;
  Severity severity = Severity::medium;
  std::string message;
  bool operator==(const AlarmInfo&) const = default;
};

struct ArgumentInfo {
  std::string name;
  std::string unit;
  /// For a number. With `choices` the argument is one of them instead, given as text or as a number.
  Range range;
  std::vector<std::string> choices;
  /// Null makes the argument required.
  Value fallback;
  /// Above 1, it takes a list of up to this many numbers.
  size_t most_values = 1;
  bool operator==(const ArgumentInfo&) const = default;
};

struct ProcedureInfo {
  std::string name;
  Permission permission = Permission::operate;
  std::vector<ArgumentInfo> arguments;
  std::string description;
  bool operator==(const ProcedureInfo&) const = default;
};

/// What an instrument offers, in the units that Penstock publishes.
struct Catalog {
  std::vector<PointInfo> points;
  std::vector<SettingInfo> settings;
  std::vector<AlarmInfo> alarms;
  std::vector<ProcedureInfo> procedures;
  bool operator==(const Catalog&) const = default;
};

template <class Items>
auto* find_named(Items& items, std::string_view name) {
  const auto found = std::find_if(items.begin(), items.end(), [name](const auto& item) { return item.name == name; });
  return found == items.end() ? nullptr : &*found;
}

template <class Items>
std::vector<std::string> names_of(const Items& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto& item : items) names.emplace_back(item.name);
  return names;
}

}  // namespace penstock
