#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "drivers/profile/field_codec.h"
#include "model/text.h"

namespace penstock {
namespace {

/// Up to here a double holds every whole number.
constexpr double kLargestExact = 0x1p53;

Words in_wire_order(const Field& field, Words words) {
  if (field.low_word_first) std::ranges::reverse(words);
  if (field.low_byte_first) {
    for (uint16_t& word : words) word = static_cast<uint16_t>(word << 8 | word >> 8);
  }
  return words;
}

Words scatter_bits(const Field& field, uint64_t raw) {
  raw <<= std::countr_zero(field.mask);
  Words words;
  for (int i = field.at.count - 1; i >= 0; --i) words.push_back(static_cast<uint16_t>(raw >> (16 * i)));
  return in_wire_order(field, std::move(words));
}

tl::unexpected<Error> does_not_fit(const Field& field) {
  return refuse(ErrorCode::out_of_range, fmt::format("the value does not fit in the register of {}", field.name));
}

Checked<Words> encode_string(const Field& field, const Wanted& wanted) {
  const auto* given = std::get_if<std::string>(&wanted.value);
  if (given == nullptr || printable(*given) != *given) {
    return refuse(ErrorCode::bad_request, fmt::format("{} takes plain text as its value", field.name));
  }
  const size_t room = size_t{field.at.count} * 2;
  if (given->size() > room) {
    return refuse(ErrorCode::out_of_range, fmt::format("{} holds at most {} bytes", field.name, room));
  }
  std::string text = *given;
  text.resize(room, '\0');
  Words words;
  for (size_t at = 0; at < room; at += 2) {
    words.push_back(static_cast<uint16_t>(static_cast<uint8_t>(text[at]) << 8 | static_cast<uint8_t>(text[at + 1])));
  }
  return in_wire_order(field, std::move(words));
}

Checked<uint64_t> whole_bits(const Field& field, bool negative, uint64_t magnitude) {
  const uint64_t ones = all_ones(field.width());
  if (field.encoding == Encoding::signed_integer) {
    if (magnitude > ones / 2 + (negative ? 1 : 0)) return does_not_fit(field);
    return (negative ? 0 - magnitude : magnitude) & ones;
  }
  uint64_t raw = magnitude;
  if (field.encoding == Encoding::bcd) {
    raw = 0;
    for (int shift = 0; shift < 64; shift += 4, magnitude /= 10) raw |= magnitude % 10 << shift;
    if (magnitude != 0) return does_not_fit(field);
  }
  if (negative || raw > ones) return does_not_fit(field);
  return raw;
}

/// `number` is the register's own, before any scale.
Checked<uint64_t> number_bits(const Field& field, const Value& number) {
  const double real = as_number(number).value_or(0);
  if (field.encoding == Encoding::real) {
    const bool single = field.at.count == 2;
    if (!std::isfinite(real) || (single && std::abs(real) > std::numeric_limits<float>::max())) {
      return does_not_fit(field);
    }
    return single ? std::bit_cast<uint32_t>(static_cast<float>(real)) : std::bit_cast<uint64_t>(real);
  }
  if (const auto* large = std::get_if<uint64_t>(&number)) return whole_bits(field, false, *large);
  if (const auto* whole = std::get_if<int64_t>(&number)) {
    const auto bits = static_cast<uint64_t>(*whole);
    return whole_bits(field, *whole < 0, *whole < 0 ? 0 - bits : bits);
  }
  // The first rounding removes the residue of dividing by the scale, so that a half is a half.
  const double rounded = std::round(round_decimal(real, 6));
  if (!(std::abs(rounded) <= kLargestExact)) return does_not_fit(field);
  return whole_bits(field, rounded < 0, static_cast<uint64_t>(std::abs(rounded)));
}

Checked<uint64_t> label_bits(const Field& field, const Value& value) {
  const std::string word = lower_case(to_text(value));
  const auto* flag = std::get_if<bool>(&value);
  std::vector<std::string> choices;
  for (const auto& [raw, label] : field.labels) {
    const std::string known = lower_case(label);
    if (known == word || (flag != nullptr && known == (*flag ? "on" : "off"))) return raw;
    choices.push_back(label);
  }
  return refuse(ErrorCode::out_of_range, fmt::format("{} is not a choice of {}; use one of {}", quote(to_text(value)),
                                                     field.name, fmt::join(choices, ", ")));
}

Checked<uint64_t> value_bits(const Field& field, const Value& value, const FieldScale& scale) {
  if (!field.labels.empty()) return label_bits(field, value);
  const auto number = as_number(value);
  if (field.encoding == Encoding::flag) {
    if (const auto* flag = std::get_if<bool>(&value)) return *flag ? 1 : 0;
    if (number == 0.0 || number == 1.0) return static_cast<uint64_t>(*number);
    return refuse(ErrorCode::bad_request, fmt::format("{} takes true or false", field.name));
  }
  if (!number) {
    return refuse(ErrorCode::bad_request, fmt::format("{} takes a number, not {}", field.name, quote(to_text(value))));
  }
  if (!field.range.contains(*number)) {
    const std::string range = fmt::format("{} {}", to_string(field.range), field.unit.published);
    return refuse(ErrorCode::out_of_range,
                  fmt::format("{} is outside the range of {}, {}", *number, field.name, trim(range)));
  }
  if (field.scale.value == 1 && field.offset.value == 0 && scale.decimals == 0 && !scale.unit->converts()) {
    return number_bits(field, value);
  }
  const double shown = scale.unit->from_published(*number, field.difference);
  return number_bits(field, shift_decimal(shown - field.offset.value, scale.decimals) / field.scale.value);
}

}  // namespace

Checked<Words> encode_field(const Field& field, const Wanted& wanted, const FieldScale& scale) {
  if (field.encoding == Encoding::string) return encode_string(field, wanted);
  const auto raw = wanted.raw ? number_bits(field, *wanted.raw) : value_bits(field, wanted.value, scale);
  if (!raw) return tl::unexpected(raw.error());
  return scatter_bits(field, *raw);
}

}  // namespace penstock
