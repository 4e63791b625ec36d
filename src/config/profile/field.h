// Where one value of a profile lies, and how its registers are read.
#pragma once

#include <bit>
#include <map>
#include <optional>
#include <string>

#include "config/profile/units.h"
#include "model/procedure.h"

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
  bool operator==(const Location&) const = default;
};

/// Neighbouring bits of one register.
struct Bits {
  Location at;
  uint16_t mask = 0xFFFF;

  [[nodiscard]] int of(uint16_t word) const { return (word & mask) >> std::countr_zero(mask); }
  bool operator==(const Bits&) const = default;
};

inline Bits bits_of(const Match& match) { return {{match.function, match.address}, match.mask}; }
inline bool matches(const Match& match, uint16_t word) {
  return std::ranges::find(match.values, word & match.mask) != match.values.end();
}

enum class Encoding { unsigned_integer, signed_integer, real, bcd, flag, string, hex, version };

/// Where one value lies and how it is coded: a point, a setting, or a part of the identity.
struct Field {
  std::string name;
  Location at;
  Encoding encoding = Encoding::unsigned_integer;
  bool low_word_first = false;
  bool low_byte_first = false;
  /// Only a value in one register has another.
  uint16_t mask = 0xFFFF;

  /// In `unit`, the value is raw * scale / 10^decimals + offset.
  Decimal scale{1, 0};
  Decimal offset;
  std::optional<Bits> decimals;
  Unit unit;
  bool difference = false;
  /// Where the instrument says which of `unit_codes` it uses, in place of `unit`.
  std::optional<Bits> unit_code;
  std::map<int, Unit> unit_codes;

  /// Both by the raw bits. A sentinel gives the reason why there is no value.
  std::map<uint64_t, std::string> labels;
  std::map<uint64_t, std::string> sentinels;
  /// In the published unit.
  Range range;
  std::optional<Match> only_when;
  /// Zero for every poll.
  Duration interval{};

  /// The number of raw bits.
  [[nodiscard]] int width() const { return at.count == 1 ? std::popcount(mask) : at.count * 16; }
  /// Whether the bus map's `temperature_unit` bears on it, in a profile that asks for that.
  [[nodiscard]] bool is_plain_celsius() const { return unit.published == "degC" && !unit.converts() && !unit_code; }
  [[nodiscard]] ValueKind kind() const {
    if (!labels.empty() || encoding > Encoding::flag) return ValueKind::text;
    return encoding == Encoding::flag ? ValueKind::boolean : ValueKind::number;
  }
};

inline uint64_t all_ones(int width) { return width >= 64 ? ~uint64_t{0} : (uint64_t{1} << width) - 1; }

}  // namespace penstock
