// Turns what a person types into commands.
#pragma once

#include <span>

#include "model/catalog.h"
#include "model/command.h"

namespace penstock::cli {

using Understood = tl::expected<Command, std::string>;

/// `set evt1_value 7.5` and its like, as a command with no id yet. `catalog` tells text from numbers, and lists from
/// decimal commas. What it does not know is left for the gateway to judge.
Understood command_from(std::span<const std::string> words, bool raw, const Catalog& catalog);
/// What an operator typed at a waiting step: nothing, `abort`, a number, or `raw N`.
Understood answer_from(std::string_view line, bool takes_value);

std::string command_json(const Command& command);

}  // namespace penstock::cli
