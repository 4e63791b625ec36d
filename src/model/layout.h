// Where a value lies in an instrument's registers, and how its bits are coded.
#pragma once

#include <bit>
#include <optional>
#include <span>
#include <vector>

#include "model/exchange.h"

namespace penstock {

/// Neighbouring registers or bits. The function that reads them names their table.
struct Location {
  Function table = Function::read_holding;
  uint16_t address = 0;
  uint16_t count = 1;

  [[nodiscard]] int end() const { return address + count; }
  [[nodiscard]] bool holds_bits() const {
    return table == Function::read_coils || table == Function::read_discrete_inputs;
  }
  [[nodiscard]] bool contains(const Location& other) const {
    return table == other.table && address <= other.address && other.end() <= end();
  }
  [[nodiscard]] bool overlaps(const Location& other) const {
    return table == other.table && address < other.end() && other.address < end();
  }
  [[nodiscard]] Request read() const { return Request::read(table, address, count); }
  bool operator==(const Location&) const = default;
};

/// What a request reads or writes, as a read finds it.
Location location_of(const Request& request);

/// Chosen bits of neighbouring registers.
struct Bits {
  Location at;
  /// One for each register. Empty for all their bits.
  Words masks;

  [[nodiscard]] uint16_t mask_at(size_t index) const { return masks.empty() ? 0xFFFF : masks[index]; }
  [[nodiscard]] bool overlaps(const Bits& other) const;
};

/// Those after `flag` are text.
enum class Encoding {
  unsigned_integer,
  signed_integer,
  sign_and_magnitude,
  real,
  bcd,
  flag,
  string,
  hex,
  version,
  major_minor
};

struct Layout {
  /// For words that lie apart, the first of them.
  Location at;
  /// The addresses of the further words, in the order in which neighbours would come.
  std::vector<uint16_t> apart;
  Encoding encoding = Encoding::unsigned_integer;
  bool low_word_first = false;
  bool low_byte_first = false;
  /// Bits of the number, which then has one or two registers. Zero for all.
  uint32_t mask = 0;
  /// At the start of a string.
  size_t skipped_bytes = 0;

  [[nodiscard]] size_t registers() const { return at.count + apart.size(); }
  /// The number of raw bits.
  [[nodiscard]] int width() const { return mask != 0 ? std::popcount(mask) : static_cast<int>(registers()) * 16; }
  [[nodiscard]] bool is_text() const { return encoding > Encoding::flag; }
  /// One, unless its words lie apart.
  [[nodiscard]] std::vector<Bits> pieces() const;
  /// Between the order of significance and that of the wire, either way.
  [[nodiscard]] Words reordered(Words words) const;
};

inline uint64_t all_ones(int width) { return width >= 64 ? ~uint64_t{0} : (uint64_t{1} << width) - 1; }

/// Holds when one or two registers, under `mask` and not shifted, are one of `values`. Of two, the first is the upper
/// half, whatever it means to the instrument.
struct Match {
  Function function = Function::read_holding;
  uint16_t address = 0;
  uint32_t mask = 0xFFFF;
  /// In a write's `confirm` it may be empty: the match then holds when the register differs from before the write.
  std::vector<uint32_t> values;
  uint16_t count = 1;
  /// It holds when they are none of `values`.
  bool negated = false;
  /// In place of `values`: the states from the first to the second.
  std::optional<std::pair<uint32_t, uint32_t>> between;
  /// Where its registers cannot be read alone.
  std::optional<Location> block;

  [[nodiscard]] Location at() const { return {function, address, count}; }
  [[nodiscard]] Bits bits() const;
  /// `words` begin with its first register.
  [[nodiscard]] uint32_t state_in(std::span<const uint16_t> words) const;
};

bool matches(const Match& match, uint32_t state);

}  // namespace penstock
