// `penstock run`.
#pragma once

#include "config/map/bus_map.h"
#include "model/exit_status.h"

namespace penstock {

/// Runs the gateway until SIGTERM or SIGINT, reloading `map_file` at SIGHUP, and keeps systemd informed.
ExitStatus run_daemon(const std::filesystem::path& map_file, BusMap map);

}  // namespace penstock
