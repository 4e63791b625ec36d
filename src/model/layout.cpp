#include "model/layout.h"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

Words halves_of(uint32_t bits, size_t count) {
  const auto low = static_cast<uint16_t>(bits);
  return count == 1 ? Words{low} : Words{static_cast<uint16_t>(bits >> 16), low};
}

}  // namespace

Location location_of(const Request& request) {
  if (!request.is_write()) return {request.function, request.start, request.count};
  const bool coils = request.function == Function::write_coil || request.function == Function::write_coils;
  return {coils ? Function::read_coils : Function::read_holding, request.start, request.count};
}

bool Bits::overlaps(const Bits& other) const {
  if (at.table != other.at.table) return false;
  for (size_t address = std::max(at.address, other.at.address);
       std::cmp_less(address, std::min(at.end(), other.at.end())); ++address) {
    if ((mask_at(address - at.address) & other.mask_at(address - other.at.address)) != 0) return true;
  }
  return false;
}

std::vector<Bits> Layout::pieces() const {
  std::vector<Bits> all{{at, mask != 0 ? reordered(halves_of(mask, at.count)) : Words()}};
  for (const uint16_t address : apart) all.push_back({{at.table, address}});
  return all;
}

Words Layout::reordered(Words words) const {
  if (low_word_first) std::ranges::reverse(words);
  if (low_byte_first) {
    for (uint16_t& word : words) word = static_cast<uint16_t>(word << 8 | word >> 8);
  }
  return words;
}

Bits Match::bits() const { return {at(), halves_of(mask, count)}; }

uint32_t Match::state_in(std::span<const uint16_t> words) const {
  return (count == 1 ? words[0] : uint32_t{words[0]} << 16 | words[1]) & mask;
}

bool matches(const Match& match, uint32_t state) {
  if (match.between)
    return (state & match.mask) >= match.between->first && (state & match.mask) <= match.between->second;
  return (std::ranges::count(match.values, state & match.mask) > 0) != match.negated;
}

}  // namespace penstock
