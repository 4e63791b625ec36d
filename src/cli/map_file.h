// The bus map that a subcommand is given.
#pragma once

#include "config/map/load.h"

namespace penstock {

inline constexpr const char* kMapFileHelp = "The bus map ($PENSTOCK_CONFIG, or else /etc/penstock/penstock.yaml)";

/// Loads a bus map with its variables and the built-in models. Its errors go to standard error.
std::optional<BusMap> load_or_complain(const std::filesystem::path& file, MapUse use);

/// A line on standard error, which systemd's journal files as an error.
void tell_error(std::string_view line);

}  // namespace penstock
