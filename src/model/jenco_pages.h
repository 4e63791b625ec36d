// The layout of a Jenco meter's replies. They have no checksum, so this grammar is both the protocol's only check
// and the driver's parser.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "model/exchange.h"

namespace penstock::jenco {

inline constexpr int kHighestAddress = 127;

inline constexpr uint16_t kReadingPage = 0;
inline constexpr uint16_t kCalibrationPage = 3;
inline constexpr uint16_t kControlPage = 4;
inline constexpr uint16_t kOutputPage = 5;
inline constexpr uint16_t kTemperaturePage = 6;
inline constexpr uint16_t kFirstKey = 11;
inline constexpr uint16_t kLastKey = 17;
inline constexpr uint16_t kIdentityPage = 30;

inline constexpr size_t kFieldWidth = 6;

/// The request for a page or a key, with the length of its reply as the count.
Request request(uint16_t command);

struct Field {
  /// The number's digits, with their sign and without their point.
  std::optional<int> digits;
  int decimals = 0;
  /// Otherwise the text, without its spaces: `OVER`, `+TERR`, `HIGH`, ...
  std::string word;
};
Field field_at(std::span<const uint16_t> reply, size_t offset, size_t width = kFieldWidth);

/// Page numbers come as a byte's value, or perhaps as its digit.
inline int page_number(uint16_t byte) { return byte >= '0' ? byte - '0' : byte; }

/// Whether the reply has exactly its length, and every field is in its grammar.
bool is_sound(uint16_t command, std::span<const uint16_t> reply);

/// Overwrites the keypad password, and anything that could be it, with asterisks.
void hide_password(uint16_t command, std::span<uint16_t> reply);

}  // namespace penstock::jenco
