#include "sim/profile/register_bank.h"

#include <algorithm>

#include "model/register_codec.h"

namespace penstock::sim {
namespace {

uint32_t lowest_bit_of(const Match& match) { return match.mask & (0 - match.mask); }

/// Among these is one for which it holds and one for which it does not, if there are such.
std::vector<uint32_t> states_to_try(const Match& match) {
  constexpr uint32_t kSmallNumbers = 32;
  const uint32_t step = lowest_bit_of(match);
  std::vector<uint32_t> states = match.values;
  if (match.between) {
    const auto [least, most] = *match.between;
    states.insert(states.end(), {least, most, least - step, most + step});
  }
  for (uint32_t number = 0; number < kSmallNumbers; ++number) states.push_back(number * step);
  for (uint32_t bit = step; bit != 0; bit <<= 1) states.push_back(bit);
  return states;
}

}  // namespace

Cell RegisterBank::cell(penstock::Function table, int address) const {
  const auto named = static_cast<Table>(table);
  return {one_table_ && named == Table::input ? Table::holding : named, address};
}

Words RegisterBank::words(const Location& at) const {
  Words found;
  for (int address = at.address; address < at.end(); ++address) {
    const auto held = cells_.find(cell(at.table, address));
    found.push_back(held == cells_.end() ? 0 : held->second);
  }
  return found;
}

void RegisterBank::store(const Location& at, const Words& words) {
  for (int index = 0; index < at.count; ++index) cells_[cell(at.table, at.address + index)] = words.at(index);
}

uint64_t RegisterBank::raw(const Layout& layout) const {
  Words all = words(layout.at);
  for (const uint16_t address : layout.apart) all.push_back(words({layout.at.table, address}).front());
  return gather_bits(layout, all);
}

void RegisterBank::store_raw(const Layout& layout, uint64_t raw) {
  const Words scattered = scatter_bits(layout, raw & all_ones(layout.width()));
  auto next = scattered.begin();
  for (const Bits& piece : layout.pieces()) {
    for (int index = 0; index < piece.at.count; ++index) {
      uint16_t& word = cells_[cell(piece.at.table, piece.at.address + index)];
      word = static_cast<uint16_t>((word & ~piece.mask_at(index)) | *next++);
    }
  }
}

void RegisterBank::store_state(const Match& match, uint32_t state) {
  const uint32_t mask = match.at().holds_bits() ? 1 : match.mask;
  const Layout whole{.at = match.at()};
  store_raw(whole, (raw(whole) & ~uint64_t{mask}) | (state & mask));
}

bool RegisterBank::all_hold(const std::vector<Match>& all) const {
  return std::ranges::all_of(all, [this](const Match& match) { return holds(match); });
}

bool RegisterBank::grant_one(const Wish& wish, const std::vector<Wish>& granted) {
  const auto is_met = [this](const Wish& one) { return holds(one.match) == one.holds; };
  if (is_met(wish)) return true;
  const uint32_t before = state(wish.match);
  for (const uint32_t tried : states_to_try(wish.match)) {
    store_state(wish.match, tried);
    if (is_met(wish) && std::ranges::all_of(granted, is_met)) return true;
  }
  store_state(wish.match, before);
  return false;
}

void RegisterBank::grant(const std::vector<Wish>& wishes) {
  std::vector<Wish> granted;
  for (const Wish& wish : wishes) {
    if (grant_one(wish, granted)) granted.push_back(wish);
  }
}

void RegisterBank::change(const Match& match, uint32_t before) {
  if (state(match) == before) store_state(match, before ^ lowest_bit_of(match));
}

}  // namespace penstock::sim
