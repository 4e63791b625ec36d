// Turns a payload into a command.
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

/// The same for two commands that ask for the same thing, whatever their ids, signatures and `expires`.
std::string digest_of(const Command& command);
/// For a payload that is no command.
std::string digest_of(std::string_view payload);

}  // namespace penstock
