#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "drivers/profile/field_codec.h"
#include "model/text.h"

namespace penstock {
namespace {

/// The register at `index`, counted from the most significant, with its high byte first.
uint16_t ordered_word(const Field& field, std::span<const uint16_t> words, size_t index) {
  const uint16_t word = words[field.low_word_first ? words.size() - 1 - index : index];
  return field.low_byte_first ? static_cast<uint16_t>(word << 8 | word >> 8) : word;
}

uint64_t gather_bits(const Field& field, std::span<const uint16_t> words) {
  uint64_t raw = 0;
  for (size_t i = 0; i < words.size(); ++i) raw = raw << 16 | ordered_word(field, words, i);
  return words.size() == 1 ? (raw & field.mask) >> std::countr_zero(field.mask) : raw;
}

/// A text may be padded with NULs in front too, or have one character in each register.
std::string without_padding(std::string text) {
  const size_t first = text.find_first_not_of('\0');
  if (first == std::string::npos) return {};
  text.erase(0, first);
  std::string every_other;
  for (size_t at = 0; at < text.size(); at += 2) {
    if (at + 1 < text.size() && text[at + 1] != '\0') return text.substr(0, text.find('\0'));
    every_other += text[at];
  }
  return every_other.substr(0, every_other.find('\0'));
}

std::string decode_text(const Field& field, std::span<const uint16_t> words) {
  std::string text;
  for (size_t i = 0; i < words.size(); ++i) {
    const uint16_t word = ordered_word(field, words, i);
    if (field.encoding == Encoding::string) {
      text += {static_cast<char>(word >> 8), static_cast<char>(word & 0xFF)};
    } else if (field.encoding == Encoding::hex) {
      text += fmt::format("{:04X}", word);
    } else {
      text += fmt::format("{:X}.{:02X}", word >> 8, word & 0xFF);
    }
  }
  return printable(trim(without_padding(std::move(text))));
}

/// 7.02f is 7.02, not 7.019999980926514.
double widen_float(float value) {
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific).ptr;
  double wide = 0;
  std::from_chars(text.data(), end, wide);
  return wide;
}

/// Null when the bits are no number.
Value decode_number(const Field& field, uint64_t raw) {
  if (field.encoding == Encoding::real) {
    const bool single = field.at.count == 2;
    const double real = single ? std::bit_cast<float>(static_cast<uint32_t>(raw)) : std::bit_cast<double>(raw);
    if (!std::isfinite(real)) return {};
    // Adding zero turns -0 into 0.
    return (single ? widen_float(static_cast<float>(real)) : real) + 0.0;
  }
  if (field.encoding == Encoding::signed_integer) {
    const int spare = 64 - field.width();
    return static_cast<int64_t>(raw << spare) >> spare;
  }
  if (field.encoding == Encoding::bcd) {
    int64_t number = 0;
    for (int shift = 60; shift >= 0; shift -= 4) {
      const auto digit = static_cast<int64_t>(raw >> shift & 0xF);
      if (digit > 9) return {};
      number = number * 10 + digit;
    }
    return number;
  }
  return raw >> 63 == 0 ? Value(static_cast<int64_t>(raw)) : Value(raw);
}

double apply_scale(const Field& field, double raw, const FieldScale& scale) {
  const int raw_places = field.encoding == Encoding::real ? to_decimal(raw).places : 0;
  const int places = std::max(raw_places + field.scale.places + scale.decimals, field.offset.places);
  const double value = shift_decimal(raw * field.scale.value, -scale.decimals) + field.offset.value;
  return scale.unit->to_published({value, places}, field.difference);
}

}  // namespace

Sample decode_field(const Field& field, std::span<const uint16_t> words, const FieldScale& scale) {
  if (field.encoding > Encoding::flag) return Sample::good(decode_text(field, words));

  const uint64_t raw = gather_bits(field, words);
  if (const auto sentinel = field.sentinels.find(raw); sentinel != field.sentinels.end()) {
    return Sample::bad(sentinel->second);
  }
  if (!scale.problem.empty()) return Sample::bad(std::string(scale.problem));
  if (!field.labels.empty()) {
    const auto label = field.labels.find(field.encoding == Encoding::flag && raw != 0 ? 1 : raw);
    return label != field.labels.end() ? Sample::good(label->second) : Sample::bad("unknown_code");
  }
  if (field.encoding == Encoding::flag) return Sample::good(raw != 0);

  Value value = decode_number(field, raw);
  std::optional<double> number = as_number(value);
  if (number && (field.scale.value != 1 || field.offset.value != 0 || field.decimals || scale.unit->converts())) {
    number = apply_scale(field, *number, scale);
    value = *number;
  }
  if (!number || !std::isfinite(*number)) return Sample::bad("not_a_number");
  if (field.range.max && *number > *field.range.max) return Sample::bad("over_range");
  if (field.range.min && *number < *field.range.min) return Sample::bad("under_range");
  return Sample::good(std::move(value));
}

}  // namespace penstock
