// The last known settings of an instrument. Reading them all takes many exchanges, and writes come in between.
#pragma once

#include <optional>

#include "model/catalog.h"
#include "model/command.h"

namespace penstock {

class SettingsCache {
 public:
  /// Empty until they have all been read once.
  [[nodiscard]] const std::optional<std::vector<SettingValue>>& values() const { return values_; }
  [[nodiscard]] Value known_value(std::string_view name) const {
    const SettingValue* known = find_named(values_ ? *values_ : newer_, name);
    return known != nullptr ? known->value : Value{};
  }

  /// A full read that is under way is void, and another is wanted.
  void mark_stale() { stale_ = true; }
  [[nodiscard]] bool stale() const { return stale_; }
  void clear() {
    values_.reset();
    newer_.clear();
    stale_ = true;
  }

  /// A single value, newer than any full read that has begun.
  void learn(const SettingValue& value) {
    if (values_) replace(*values_, value);
    if (!replace(newer_, value)) newer_.push_back(value);
  }

  void begin_full_read() {
    stale_ = false;
    newer_.clear();
  }
  /// False when the read was made void.
  bool end_full_read(std::vector<SettingValue> values) {
    if (stale_) return false;
    for (const SettingValue& value : newer_) replace(values, value);
    values_ = std::move(values);
    return true;
  }

 private:
  static bool replace(std::vector<SettingValue>& values, const SettingValue& value) {
    SettingValue* old = find_named(values, value.name);
    if (old != nullptr) *old = value;
    return old != nullptr;
  }

  std::optional<std::vector<SettingValue>> values_;
  std::vector<SettingValue> newer_;
  bool stale_ = true;
};

}  // namespace penstock
