#include <cmath>

#include "drivers/profile/field_codec.h"
#include "model/register_codec.h"

namespace penstock {
namespace {

/// A sign bit counts even where the whole part is zero, as in -0.25.
bool has_minus_sign(const Field& field, uint64_t bits, double number) {
  const bool has_sign_bit = field.encoding == Encoding::sign_and_magnitude || field.encoding == Encoding::real;
  return has_sign_bit ? (bits >> (field.width() - 1) & 1) != 0 : number < 0;
}

double apply_scale(const Field& field, double raw, bool is_below_zero, const FieldScale& scale) {
  int raw_places = field.encoding == Encoding::real ? to_decimal(raw).places : 0;
  if (field.fraction) {
    const bool follows_whole =
        field.fraction->encoding == Encoding::unsigned_integer || field.fraction->encoding == Encoding::bcd;
    raw += follows_whole && is_below_zero ? -scale.fraction.value : scale.fraction.value;
    raw_places = std::max(raw_places, scale.fraction.places);
  }
  if (scale.is_negative) raw = -std::abs(raw);
  const int places = std::max(raw_places + field.scale.places + scale.decimals, field.offset.places);
  const double value = shift_decimal(raw * field.scale.value, -scale.decimals) + field.offset.value;
  return scale.unit->to_published({value, places}, field.difference);
}

/// Small whole numbers and swapped words, read as a float, mostly come to next to nothing. A filtered concentration or
/// flow may truly die away like that, but a pH or a temperature does not.
bool is_misread_float(const Field& field, double number, const Unit& unit) {
  constexpr double kLeastBelieved = 1e-15;
  return field.encoding == Encoding::real && number != 0 && std::abs(number) < kLeastBelieved && !field.difference &&
         (unit.published == "pH" || is_temperature_unit(unit.published));
}

}  // namespace

Sample decode_field(const Field& field, std::span<const uint16_t> words, const FieldScale& scale) {
  if (field.is_text()) return Sample::good(decode_text(field, words));

  const uint64_t raw = gather_bits(field, words);
  if (const auto sentinel = field.sentinels.find(raw); sentinel != field.sentinels.end()) {
    return Sample::bad(sentinel->second);
  }
  if (!scale.problem.empty()) return Sample::bad(std::string(scale.problem));
  if (!field.labels.empty()) {
    const auto label = field.labels.find(field.encoding == Encoding::flag && raw != 0 ? 1 : raw);
    if (label != field.labels.end()) return Sample::good(label->second);
    return field.other_label.empty() ? Sample::bad("unknown_code") : Sample::good(field.other_label);
  }
  if (field.encoding == Encoding::flag) return Sample::good(raw != 0);

  Value value = decode_number(field, raw);
  std::optional<double> number = as_number(value);
  if (number && is_misread_float(field, *number, *scale.unit)) return Sample::bad("not_a_number");
  const bool is_scaled = field.scale.value != 1 || field.offset.value != 0 || field.decimals || field.exponent;
  if (number && (is_scaled || field.fraction || scale.is_negative || scale.unit->converts())) {
    number = apply_scale(field, *number, has_minus_sign(field, raw, *number), scale);
    value = *number;
  }
  if (!number || !std::isfinite(*number)) return Sample::bad("not_a_number");
  if (field.range.max && *number > *field.range.max) return Sample::bad("over_range");
  if (field.range.min && *number < *field.range.min) return Sample::bad("under_range");
  return Sample::good(std::move(value));
}

}  // namespace penstock
