// One value of a profile: where it lies, and what its registers mean.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "config/profile/units.h"
#include "model/procedure.h"

namespace penstock {

/// A point, a setting, or a part of the identity.
struct Field : Layout {
  std::string name;

  /// In `unit`, the value is (raw + fraction * fraction_scale) * scale * 10^(exponent - decimals) + offset.
  Decimal scale{1, 0};
  Decimal offset;
  std::optional<Layout> decimals;
  std::optional<Layout> exponent;
  std::optional<Layout> fraction;
  Decimal fraction_scale{1, 0};
  std::optional<Match> negative_when;
  Unit unit;
  bool difference = false;
  /// Where the instrument says which of `unit_codes` it uses, in place of `unit`.
  std::optional<Layout> unit_code;
  std::map<uint64_t, Unit> unit_codes;

  /// Both by the raw bits. A sentinel gives the reason why there is no value.
  std::map<uint64_t, std::string> labels;
  std::map<uint64_t, std::string> sentinels;
  /// For a number that `labels` lacks. May be empty.
  std::string other_label;
  /// In the published unit.
  Range range;
  /// All of them.
  std::vector<Match> only_when;
  /// Zero for every poll.
  Duration interval{};

  /// Whether the bus map's `temperature_unit` bears on it, in a profile that asks for that.
  [[nodiscard]] bool is_plain_celsius() const { return unit.published == "degC" && !unit.converts() && !unit_code; }
  [[nodiscard]] ValueKind kind() const {
    if (!labels.empty() || is_text()) return ValueKind::text;
    return encoding == Encoding::flag ? ValueKind::boolean : ValueKind::number;
  }
  /// The registers that hold the number itself. The first changes most often.
  [[nodiscard]] std::vector<Bits> number_bits() const;
  /// Those that give its decimals, exponent and unit.
  [[nodiscard]] std::vector<Bits> scale_bits() const;
  /// Those of both, and of `only_when`.
  [[nodiscard]] std::vector<Bits> all_bits() const;
  /// Has each of its unit codes published in this unit, where that can be done.
  void publish_codes_as(const std::string& published);
};

}  // namespace penstock
