#include "cli/map_file.h"

#include <fmt/format.h>

#include "config/map/usual_places.h"
#include "daemon/logging.h"
#include "drivers/models.h"
#include "model/text.h"

namespace penstock {

void tell_error(std::string_view line) { fmt::print(stderr, "{}{}\n", writes_to_journal() ? "<3>" : "", line); }

std::optional<BusMap> load_or_complain(const std::filesystem::path& file, MapUse use) {
  const std::vector<std::string> unread = adopt_environment_files(file);
  auto map = load_bus_map(file, built_in_models(), use);
  if (map) return *std::move(map);
  std::error_code error;
  const std::filesystem::path usual = default_state_dir(std::filesystem::absolute(file, error).parent_path(), false);
  if (use == MapUse::state && std::filesystem::exists(file, error) && std::filesystem::exists(usual, error)) {
    fmt::print(stderr, "warning: the map does not tell the state folder, so {} is taken\n", printable(usual.string()));
    return BusMap{.state_dir = usual, .is_whole = false};
  }
  for (const std::string& line : map.error()) tell_error(line);
  if (file == default_map_file() && !std::filesystem::exists(file, error) && !error)
    tell_error("to use another bus map, name it with -c FILE, or in $PENSTOCK_CONFIG");
  for (const std::string& line : unread) tell_error(line);
  return std::nullopt;
}

}  // namespace penstock
