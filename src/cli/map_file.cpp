#include "cli/map_file.h"

#include <fmt/format.h>

#include "drivers/models.h"

namespace penstock {

std::optional<BusMap> load_or_complain(const std::filesystem::path& file) {
  auto map = load_bus_map(file, built_in_models());
  if (map) return *std::move(map);
  for (const std::string& error : map.error()) fmt::print(stderr, "{}\n", error);
  return std::nullopt;
}

}  // namespace penstock
