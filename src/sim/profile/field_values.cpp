#include "sim/profile/field_values.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/register_codec.h"
#include "model/text.h"

namespace penstock::sim {
namespace {

double number_in(const RegisterBank& bank, const std::optional<Layout>& layout) {
  return layout ? as_number(decode_number(*layout, bank.raw(*layout))).value_or(NAN) : 0;
}

const Unit& unit_in(const RegisterBank& bank, const Field& field) {
  const auto coded = field.unit_code ? field.unit_codes.find(bank.raw(*field.unit_code)) : field.unit_codes.end();
  return coded == field.unit_codes.end() ? field.unit : coded->second;
}

/// What one count of the register is worth, in the instrument's unit.
double worth_of_count(const RegisterBank& bank, const Field& field) {
  return field.scale.value * std::pow(10, number_in(bank, field.exponent) - number_in(bank, field.decimals));
}

double counts_for(const RegisterBank& bank, const Field& field, double value) {
  const double shown = unit_in(bank, field).from_published(value, field.difference);
  return (shown - field.offset.value) / worth_of_count(bank, field);
}

bool has_sign(const Layout& layout) {
  return layout.encoding != Encoding::unsigned_integer && layout.encoding != Encoding::bcd;
}

bool has_sign_bit(const Layout& layout) {
  return layout.encoding == Encoding::sign_and_magnitude || layout.encoding == Encoding::real;
}

uint64_t sign_bit_of(const Layout& layout) { return uint64_t{1} << (layout.width() - 1); }

/// Whether it is a number such as -0.25, for whose sign neither the whole part nor the fraction has room.
bool loses_sign(const Field& field, double counts) {
  if (!field.fraction || field.negative_when || has_sign(*field.fraction) || counts >= 0) return false;
  return !has_sign(field) || (counts > -1 && !has_sign_bit(field));
}

double most_counts(const Layout& layout) {
  constexpr int kExactBits = 52;
  constexpr int kBitsOfDigit = 4;
  if (layout.encoding == Encoding::real) return std::numeric_limits<float>::max();
  const int bits = std::min(layout.width() - (has_sign(layout) ? 1 : 0), kExactBits);
  const int digits = bits / kBitsOfDigit;
  return (layout.encoding == Encoding::bcd ? std::pow(10, digits) : std::pow(2, bits)) - 1;
}

void store_counts(RegisterBank& bank, const Layout& layout, double counts) {
  if (layout.encoding == Encoding::real && !std::isfinite(counts)) {
    return bank.store_raw(layout, layout.registers() == 2 ? std::bit_cast<uint32_t>(static_cast<float>(counts))
                                                          : std::bit_cast<uint64_t>(counts));
  }
  const double most = most_counts(layout);
  const double nearest = std::isnan(counts) ? most : std::clamp(counts, has_sign(layout) ? -most : 0, most);
  bank.store_raw(layout, encode_number(layout, encode_number(layout, counts) ? counts : nearest).value_or(0));
}

std::optional<uint64_t> sentinel_for(const Field& field, double value, bool fits) {
  if (fits && field.range.contains(value)) return std::nullopt;
  const bool is_low = value < field.range.min.value_or(0);
  const auto fitting = std::ranges::find_if(field.sentinels, [&](const auto& sentinel) {
    if (std::isnan(value)) return !sentinel.second.ends_with("_range");
    return sentinel.second == (is_low ? "under_range" : "over_range");
  });
  if (fitting != field.sentinels.end()) return fitting->first;
  return std::isnan(value) && !field.sentinels.empty() ? std::optional(field.sentinels.begin()->first) : std::nullopt;
}

std::optional<Words> words_of_text(const Field& field, std::string text) {
  constexpr size_t kHexDigits = 4;
  if (field.encoding == Encoding::string) return encode_text(field, text);
  Words words;
  if (field.encoding == Encoding::hex) {
    text.resize(kHexDigits * field.registers(), '0');
    for (size_t at = 0; at < text.size(); at += kHexDigits)
      words.push_back(all_of_as<uint16_t>(text.substr(at, kHexDigits), 16).value_or(0));
  } else {
    const int base = field.encoding == Encoding::version ? 16 : 10;
    const std::vector<std::string> parts = split_at(text, '.');
    words.push_back(static_cast<uint16_t>(all_of_as<uint16_t>(parts.front(), base).value_or(0) << 8 |
                                          all_of_as<uint16_t>(parts.back(), base).value_or(0)));
    words.resize(field.registers());
  }
  return field.reordered(words);
}

}  // namespace

double value_in(const RegisterBank& bank, const Field& field) {
  if (field.encoding == Encoding::flag) return bank.raw(field) != 0 ? 1 : 0;
  double counts = number_in(bank, Layout(field));
  if (!field.labels.empty()) return counts;
  const double fraction = number_in(bank, field.fraction) * field.fraction_scale.value;
  const bool is_negative = has_sign_bit(field) ? (bank.raw(field) & sign_bit_of(field)) != 0 : counts < 0;
  counts += is_negative && field.fraction && !has_sign(*field.fraction) ? -fraction : fraction;
  if (field.negative_when && bank.holds(*field.negative_when)) counts = -std::abs(counts);
  constexpr int kPlaces = 9;
  const double shown = counts * worth_of_count(bank, field) + field.offset.value;
  return std::isfinite(shown) ? unit_in(bank, field).to_published({shown, kPlaces}, field.difference) : NAN;
}

bool can_hold(const RegisterBank& bank, const Field& field, double value) {
  if (!std::isfinite(value)) return false;
  const double counts = counts_for(bank, field, value);
  return !loses_sign(field, counts) &&
         encode_number(field, field.negative_when ? std::abs(counts) : counts).has_value();
}

void store_value(RegisterBank& bank, const Field& field, double value) {
  if (field.encoding == Encoding::flag) return bank.store_raw(field, value != 0 ? 1 : 0);
  if (!field.labels.empty()) return store_counts(bank, field, value);
  if (const auto sentinel = sentinel_for(field, value, can_hold(bank, field, value)))
    return bank.store_raw(field, *sentinel);
  double counts = std::isfinite(value) ? counts_for(bank, field, value) : value;
  if (field.negative_when) {
    bank.grant({{*field.negative_when, counts < 0}});
    counts = std::abs(counts);
  }
  if (loses_sign(field, counts)) counts = std::round(counts);
  const bool is_negative = counts < 0;
  if (field.fraction && std::isfinite(counts)) {
    constexpr int kPlacesWithoutResidue = 7;
    const double whole = std::trunc(round_decimal(counts, kPlacesWithoutResidue));
    const double rest = round_decimal(counts - whole, kPlacesWithoutResidue) / field.fraction_scale.value;
    store_counts(bank, *field.fraction, has_sign(*field.fraction) ? rest : std::abs(rest));
    counts = whole;
  }
  store_counts(bank, field, counts);
  if (field.fraction && is_negative && has_sign_bit(field)) bank.store_raw(field, bank.raw(field) | sign_bit_of(field));
}

bool is_valid(const RegisterBank& bank, const Field& field) {
  if (field.is_text()) return true;
  if (field.sentinels.contains(bank.raw(field))) return false;
  if (field.encoding == Encoding::flag) return true;
  if (!field.labels.empty()) return field.labels.contains(bank.raw(field)) || !field.other_label.empty();
  // A float32 lies a little beside the decimal that was meant.
  constexpr double kSlack = 1e-6;
  const double value = value_in(bank, field);
  return std::isfinite(value) && (field.range.contains(value * (1 - kSlack)) ||
                                  field.range.contains(value * (1 + kSlack)) || field.range.contains(value));
}

bool store_text(RegisterBank& bank, const Field& field, const std::string& text) {
  if (field.is_text()) {
    const auto words = words_of_text(field, text);
    if (words) bank.store(field.at, *words);
    return words.has_value();
  }
  for (const auto& [raw, label] : field.labels) {
    if (label != text) continue;
    bank.store_raw(field, raw);
    return true;
  }
  const auto number = text == "true" ? 1.0 : text == "false" ? 0.0 : as_number(number_if_spelt(text));
  if (!number || !field.labels.empty()) return false;
  store_value(bank, field, *number);
  return true;
}

}  // namespace penstock::sim
