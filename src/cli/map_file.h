// The bus map that a subcommand is given.
#pragma once

#include "config/map/load.h"

namespace penstock {

/// Loads a bus map with the built-in models. Its errors go to standard error.
std::optional<BusMap> load_or_complain(const std::filesystem::path& file);

}  // namespace penstock
