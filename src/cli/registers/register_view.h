// Shows raw registers in each of the usual types and byte orders.
#pragma once

#include "model/layout.h"

namespace penstock::cli {

/// `first` is where `words` begin.
std::vector<std::string> register_lines(const Location& first, const Words& words);
std::string registers_json(const Location& first, const Words& words);

}  // namespace penstock::cli
