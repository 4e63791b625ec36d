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

/// As load_bus_map(), for a file that holds `text`. `file` names it in messages, and relative paths start from it.
tl::expected<BusMap, LoadErrors> parse_bus_map(std::string_view text, const std::filesystem::path& file,
                                               const ModelList& built_in);

/// One profile, whose name must differ from all that are `known`. `file` only names it in messages.
tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_profile(std::string_view text,
                                                                               const std::filesystem::path& file,
                                                                               const ModelList& known = {});

}  // namespace penstock
