// A frame from a manual, with what it means. `penstock verify` holds the profile to it.
#pragma once

#include <map>

#include "model/command.h"
#include "model/procedure.h"

namespace penstock {

struct Example {
  int line = 1;
  std::string description;
  /// As they are written. Either may be empty.
  std::string request;
  std::string reply;
  /// What the instrument holds besides.
  std::vector<std::pair<Location, Words>> registers;
  /// By name, as it is written. Empty for no value.
  std::vector<std::pair<std::string, std::optional<std::string>>> means;
  /// The procedure that sends the request.
  std::string run;
  Arguments arguments;
  Secrets secrets;
};

/// Without the spaces of any kind that it begins with. Manuals have no-break and thin ones.
std::string_view after_spaces(std::string_view text);
/// From pairs of hex digits, with or without spaces, commas or 0x. Empty if it is anything else.
std::optional<std::vector<uint8_t>> parse_hex_bytes(std::string_view text);

}  // namespace penstock
