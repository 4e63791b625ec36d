#pragma once

#include "model/command.h"

namespace penstock {

inline constexpr size_t kLongestCommand = size_t{16} * 1024;

struct BadCommand {
  /// Empty when no id could be read.
  std::optional<std::string> id;
  Error error;
};

/// Checks a command's form. Whether the device has such a setting or procedure is not its concern.
tl::expected<Command, BadCommand> parse_command(std::string_view payload);

}  // namespace penstock
