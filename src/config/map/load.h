// Turns a file into a checked bus map, or into errors with their positions.
#pragma once

#include <filesystem>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "config/map/bus_map.h"
#include "config/profile/load.h"

namespace penstock {

/// What a map is loaded for.
enum class MapUse {
  whole,
  /// A key or password file may appear later.
  start,
  /// The password's variable need not be set.
  check,
  /// These take one part alone, if the rest has errors.
  ports,
  broker,
  state,
};

/// `built_in` are the models that need no file; the map's `profile_dirs` add to them.
tl::expected<BusMap, LoadErrors> load_bus_map(const std::filesystem::path& file, const ModelList& built_in,
                                              MapUse use = MapUse::whole);

/// As load_bus_map(), for a file that holds `text`. `file` names it in messages, and relative paths start from it.
tl::expected<BusMap, LoadErrors> parse_bus_map(std::string_view text, const std::filesystem::path& file,
                                               const ModelList& built_in, MapUse use = MapUse::whole);

}  // namespace penstock
