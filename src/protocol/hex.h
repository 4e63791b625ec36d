// Hex digits and checksums, for the two text protocols.
#pragma once

#include <numeric>
#include <optional>

#include "line/wire.h"

namespace penstock {

inline void put_hex(Bytes& text, unsigned value, int digits) {
  while (digits-- > 0) text.push_back(static_cast<uint8_t>("0123456789ABCDEF"[(value >> (4 * digits)) & 0xF]));
}

/// Capitals only, as both text protocols specify: else one flipped bit could pass.
inline std::optional<unsigned> parse_hex(ByteView digits) {
  unsigned value = 0;
  for (const uint8_t digit : digits) {
    const bool decimal = digit >= '0' && digit <= '9';
    if (!decimal && (digit < 'A' || digit > 'F')) return std::nullopt;
    value = value << 4 | static_cast<unsigned>(decimal ? digit - '0' : digit - 'A' + 10);
  }
  return value;
}

/// The two's complement of the sum: Modbus ASCII's LRC, and Shinko's checksum.
inline uint8_t negated_sum(ByteView bytes) {
  return static_cast<uint8_t>(0U - std::accumulate(bytes.begin(), bytes.end(), 0U));
}

}  // namespace penstock
