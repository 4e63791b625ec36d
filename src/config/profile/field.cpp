#include "config/profile/field.h"

namespace penstock {
namespace {

void add_pieces(std::vector<Bits>& all, const std::vector<Bits>& more) {
  all.insert(all.end(), more.begin(), more.end());
}

std::vector<Bits> lowest_piece_first(const Layout& layout) {
  std::vector<Bits> pieces = layout.pieces();
  if (!layout.low_word_first) std::ranges::reverse(pieces);
  return pieces;
}

}  // namespace

std::vector<Bits> Field::number_bits() const {
  std::vector<Bits> all = fraction ? lowest_piece_first(*fraction) : std::vector<Bits>();
  add_pieces(all, lowest_piece_first(*this));
  if (negative_when) all.push_back(negative_when->bits());
  return all;
}

std::vector<Bits> Field::scale_bits() const {
  std::vector<Bits> all;
  for (const auto* part : {&decimals, &exponent, &unit_code}) {
    if (*part) add_pieces(all, (*part)->pieces());
  }
  return all;
}

std::vector<Bits> Field::all_bits() const {
  std::vector<Bits> all = number_bits();
  add_pieces(all, scale_bits());
  for (const Match& match : only_when) all.push_back(match.bits());
  return all;
}

void Field::publish_codes_as(const std::string& published) {
  for (auto& [code, coded] : unit_codes) coded = convert_unit(coded.own, published).value_or(coded);
}

}  // namespace penstock
