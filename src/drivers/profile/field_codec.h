// Between a field's registers and its value.
#pragma once

#include <span>

#include "config/profile/field.h"
#include "model/command.h"

namespace penstock {

/// What a field's registers mean at one moment.
struct FieldScale {
  /// Those that other registers give, less any exponent.
  int decimals = 0;
  /// Null when the registers mean nothing at all now, not even a sentinel.
  const Unit* unit = nullptr;
  /// Why they give no value, as a sample's reason.
  std::string_view problem;
  Decimal fraction;
  bool is_negative = false;
};

inline constexpr std::string_view kNotApplicable = "not_applicable";

Sample decode_field(const Field& field, std::span<const uint16_t> words, const FieldScale& scale);

/// Rounds to the nearest value that the registers hold. Bits outside the field's mask are zero.
Checked<Words> encode_field(const Field& field, const Wanted& wanted, const FieldScale& scale);

}  // namespace penstock
