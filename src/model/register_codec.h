// Between registers and the raw number or text that they hold, before any scale.
#pragma once

#include "model/layout.h"
#include "model/value.h"

namespace penstock {

/// The layout's own bits, shifted down. `words` are in the order of the wire.
uint64_t gather_bits(const Layout& layout, std::span<const uint16_t> words);
/// Bits outside the layout's mask are zero.
Words scatter_bits(const Layout& layout, uint64_t raw);

/// 7.02f is 7.02, not 7.019999980926514.
double widen_float(float value);
/// Null when the bits are no number.
Value decode_number(const Layout& layout, uint64_t raw);
/// Rounds to the nearest that the layout holds. Empty when it does not fit.
std::optional<uint64_t> encode_number(const Layout& layout, const Value& number);

std::string decode_text(const Layout& layout, std::span<const uint16_t> words);
/// Padded with NULs. Empty when it does not fit.
std::optional<Words> encode_text(const Layout& layout, std::string_view text);

}  // namespace penstock
