#include "daemon/reloader.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include "daemon/logging.h"
#include "daemon/service_manager.h"
#include "drivers/models.h"
#include "model/text.h"

namespace penstock {

LoadErrors Reloader::apply(tl::expected<BusMap, LoadErrors> map) {
  if (!map) return map.error();
  const LogLevel level = map->log_level;
  if (const auto applied = gateway_.reload(*std::move(map)); !applied) return {applied.error()};
  DaemonLog::set_level(level);
  return {};
}

void Reloader::reload() {
  service_manager::notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", system_clock().now().time_since_epoch() / 1us));
  // A broker that works is not given up for a file that is missing.
  const MapUse use = gateway_.map().awaited_files.empty() ? MapUse::whole : MapUse::start;
  LoadErrors errors = apply(load_bus_map(map_file_, built_in_models(), use));
  if (std::ranges::any_of(
          errors, [](const std::string& error) { return error.find("environment variable") != std::string::npos; }))
    errors.emplace_back("variables are read only at the start, so a new one needs a restart");
  for (const std::string& error : errors) spdlog::error("{}", error);
  errors.empty() ? spdlog::info("reloaded {}", printable(map_file_.string()))
                 : spdlog::error("reload failed; the old bus map stays in force");
  reloads_ = {reloads_.count + 1, fmt::to_string(fmt::join(errors, "\n"))};
  service_manager::notify("READY=1");
}

void Reloader::look_for_awaited_files() {
  const BusMap& map = gateway_.map();
  if (map.awaited_files.empty() || system_clock().now() < next_look_) return;
  next_look_ = system_clock().now() + 1s;
  if (!std::ranges::all_of(map.awaited_files, [](const auto& file) { return ::access(file.c_str(), R_OK) == 0; }))
    return;
  // The text of the start: the file may be half edited by now.
  const LoadErrors errors = apply(parse_bus_map(map.source, map_file_, built_in_models()));
  if (errors.empty()) spdlog::info("the files for the broker are there now");
  if (std::exchange(told_, errors) == errors) return;
  for (const std::string& error : errors) spdlog::error("{}", error);
}

}  // namespace penstock
