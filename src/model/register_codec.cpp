#include "model/register_codec.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "model/text.h"

namespace penstock {
namespace {

/// Up to here a double holds every whole number.
constexpr double kLargestExact = 0x1p53;

/// The register at `index`, counted from the most significant, with its high byte first.
uint16_t ordered_word(const Layout& layout, std::span<const uint16_t> words, size_t index) {
  const uint16_t word = words[layout.low_word_first ? words.size() - 1 - index : index];
  return layout.low_byte_first ? static_cast<uint16_t>(word << 8 | word >> 8) : word;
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

std::optional<uint64_t> whole_bits(const Layout& layout, bool negative, uint64_t magnitude) {
  const uint64_t ones = all_ones(layout.width());
  if (layout.encoding == Encoding::signed_integer) {
    if (magnitude > ones / 2 + (negative ? 1 : 0)) return std::nullopt;
    return (negative ? 0 - magnitude : magnitude) & ones;
  }
  if (layout.encoding == Encoding::sign_and_magnitude) {
    if (magnitude > ones / 2) return std::nullopt;
    return magnitude | (negative ? ones / 2 + 1 : 0);
  }
  uint64_t raw = magnitude;
  if (layout.encoding == Encoding::bcd) {
    raw = 0;
    for (int shift = 0; shift < 64; shift += 4, magnitude /= 10) raw |= magnitude % 10 << shift;
    if (magnitude != 0) return std::nullopt;
  }
  if (negative || raw > ones) return std::nullopt;
  return raw;
}

}  // namespace

double widen_float(float value) {
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific).ptr;
  double wide = 0;
  std::from_chars(text.data(), end, wide);
  return wide;
}

uint64_t gather_bits(const Layout& layout, std::span<const uint16_t> words) {
  uint64_t raw = 0;
  for (size_t i = 0; i < words.size(); ++i) raw = raw << 16 | ordered_word(layout, words, i);
  return layout.mask != 0 ? (raw & layout.mask) >> std::countr_zero(layout.mask) : raw;
}

Words scatter_bits(const Layout& layout, uint64_t raw) {
  if (layout.mask != 0) raw <<= std::countr_zero(layout.mask);
  Words words;
  for (size_t i = layout.registers(); i-- > 0;) words.push_back(static_cast<uint16_t>(raw >> (16 * i)));
  return layout.reordered(std::move(words));
}

Value decode_number(const Layout& layout, uint64_t raw) {
  if (layout.encoding == Encoding::real) {
    const bool single = layout.registers() == 2;
    const double real = single ? std::bit_cast<float>(static_cast<uint32_t>(raw)) : std::bit_cast<double>(raw);
    if (!std::isfinite(real)) return {};
    // Adding zero turns -0 into 0.
    return (single ? widen_float(static_cast<float>(real)) : real) + 0.0;
  }
  if (layout.encoding == Encoding::signed_integer) {
    const int spare = 64 - layout.width();
    return static_cast<int64_t>(raw << spare) >> spare;
  }
  if (layout.encoding == Encoding::sign_and_magnitude) {
    const auto magnitude = static_cast<int64_t>(raw & all_ones(layout.width() - 1));
    return std::cmp_equal(magnitude, raw) ? magnitude : -magnitude;
  }
  if (layout.encoding == Encoding::bcd) {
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

std::optional<uint64_t> encode_number(const Layout& layout, const Value& number) {
  const double real = as_number(number).value_or(0);
  if (layout.encoding == Encoding::real) {
    const bool single = layout.registers() == 2;
    if (!std::isfinite(real) || (single && std::abs(real) > std::numeric_limits<float>::max())) {
      return std::nullopt;
    }
    return single ? std::bit_cast<uint32_t>(static_cast<float>(real)) : std::bit_cast<uint64_t>(real);
  }
  if (const auto* large = std::get_if<uint64_t>(&number)) return whole_bits(layout, false, *large);
  if (const auto* whole = std::get_if<int64_t>(&number)) {
    const auto bits = static_cast<uint64_t>(*whole);
    return whole_bits(layout, *whole < 0, *whole < 0 ? 0 - bits : bits);
  }
  // The first rounding removes the residue of dividing by the scale, so that a half is a half.
  const double rounded = std::round(round_decimal(real, 6));
  if (!(std::abs(rounded) <= kLargestExact)) return std::nullopt;
  return whole_bits(layout, rounded < 0, static_cast<uint64_t>(std::abs(rounded)));
}

std::string decode_text(const Layout& layout, std::span<const uint16_t> words) {
  std::string text;
  for (size_t i = 0; i < words.size(); ++i) {
    const uint16_t word = ordered_word(layout, words, i);
    switch (layout.encoding) {
      case Encoding::string: text += {static_cast<char>(word >> 8), static_cast<char>(word & 0xFF)}; break;
      case Encoding::hex: text += fmt::format("{:04X}", word); break;
      case Encoding::version: text += fmt::format("{:X}.{:02X}", word >> 8, word & 0xFF); break;
      default: text += fmt::format("{}.{}", word >> 8, word & 0xFF);
    }
  }
  return printable(trim(without_padding(text.substr(layout.skipped_bytes))));
}

std::optional<Words> encode_text(const Layout& layout, std::string_view text) {
  std::string bytes = std::string(layout.skipped_bytes, '\0').append(text);
  if (bytes.size() > 2 * layout.registers()) return std::nullopt;
  bytes.resize(2 * layout.registers(), '\0');
  Words words;
  for (size_t at = 0; at < bytes.size(); at += 2)
    words.push_back(static_cast<uint16_t>(static_cast<uint8_t>(bytes[at]) << 8 | static_cast<uint8_t>(bytes[at + 1])));
  return layout.reordered(std::move(words));
}

}  // namespace penstock
