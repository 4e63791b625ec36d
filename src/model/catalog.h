// What an instrument offers: its points, settings, alarms and procedures.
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
  auto operator<=>(const Range&) const = default;
};
/// "0 to 14", "at least 0", or empty.
std::string to_string(const Range& range);

inline bool is_temperature_unit(std::string_view unit) { return unit == "degC" || unit == "degF" || unit == "K"; }

struct PointInfo {
  std::string name;
  std::string unit;
  ValueKind kind = ValueKind::number;
  Range range;
  /// Comes from the sensor, so calibration and cleaning make it uncertain. Relay states and the like are not.
  bool measurement = true;
  std::string description;
  /// Zero means that there is none of it, as with chlorine and unlike pH.
  bool true_zero = false;
  /// The point by which the instrument compensates this one, and the values for which it can.
  std::string compensated_by;
  Range compensation_range;
  /// The settings that hold the instrument's own calibration of it.
  std::vector<std::string> calibrated_by;
  /// Of two temperatures.
  bool is_difference = false;
  /// The bus map has dropped it, or has it rounded. Both bear only on what is published.
  bool is_hidden = false;
  std::optional<int> decimals;

  [[nodiscard]] bool is_temperature() const { return is_temperature_unit(unit); }
  [[nodiscard]] bool is_correctable() const { return measurement && kind == ValueKind::number; }
  auto operator<=>(const PointInfo&) const = default;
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
  /// Writing it changes other settings, or what they mean.
  bool has_side_effects = false;
  bool is_write_only = false;
  /// Its value is shown and stored nowhere.
  bool is_secret = false;
  auto operator<=>(const SettingInfo&) const = default;
};

/// A text as the number or the switch that it spells, if the setting takes one.
Value in_kind_of(const SettingInfo& setting, Value value);

struct AlarmInfo {
  std::string name;
  Severity severity = Severity::medium;
  std::string message;
  auto operator<=>(const AlarmInfo&) const = default;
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
  bool is_text = false;
  auto operator<=>(const ArgumentInfo&) const = default;
};

struct ProcedureInfo {
  std::string name;
  Permission permission = Permission::operate;
  std::vector<ArgumentInfo> arguments;
  std::string description;
  auto operator<=>(const ProcedureInfo&) const = default;
};

/// What an instrument offers, in the units that Penstock publishes.
struct Catalog {
  std::vector<PointInfo> points;
  std::vector<SettingInfo> settings;
  std::vector<AlarmInfo> alarms;
  std::vector<ProcedureInfo> procedures;
  auto operator<=>(const Catalog&) const = default;
};

template <class Items>
auto* find_named(Items& items, std::string_view name) {
  const auto found = std::find_if(items.begin(), items.end(), [name](const auto& item) { return item.name == name; });
  return found == items.end() ? nullptr : &*found;
}

/// For short lists of which there are thousands, so it leaves no room to spare.
template <class Item>
Item& find_or_add_named(std::vector<Item>& items, const std::string& name) {
  if (Item* known = find_named(items, name)) return *known;
  items.reserve(items.size() + 1);
  return items.emplace_back(Item{.name = name});
}

template <class Items>
std::optional<size_t> index_of_named(const Items& items, std::string_view name) {
  const auto* found = find_named(items, name);
  return found == nullptr ? std::nullopt : std::optional(static_cast<size_t>(found - items.data()));
}

/// The name for something that the gateway adds. A user's own keeps `name`, and ours then begins with `gateway_`.
template <class... Lists>
std::string free_name(std::string_view name, const Lists&... taken) {
  std::string free(name);
  while (((find_named(taken, free) != nullptr) || ...)) free.insert(0, "gateway_");
  return free;
}

/// What the instrument is there to measure: its first measurement, temperature aside if it has another. May be null.
const PointInfo* main_point(const Catalog& catalog);
/// A model's point of this name, in mV, is taken for the raw signal behind the main point.
inline constexpr std::string_view kElectrodeSignal = "electrode_signal";

template <class Items>
std::vector<std::string> names_of(const Items& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto& item : items) names.emplace_back(item.name);
  return names;
}

}  // namespace penstock
