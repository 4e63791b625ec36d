#pragma once

#include <filesystem>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "config/bus_map.h"

namespace penstock {

/// Every error found, each as "FILE:LINE:COLUMN: what is wrong; what would be right", safe to print.
using LoadErrors = std::vector<std::string>;

/// The profiles that are built into the binary.
ModelList shipped_profiles();

/// `built_in` are the models that need no file; the map's `profile_dirs` add to them.
tl::expected<BusMap, LoadErrors> load_bus_map(const std::filesystem::path& file, const ModelList& built_in);

}  // namespace penstock
