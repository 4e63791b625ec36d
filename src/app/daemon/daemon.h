#pragma once

#include "app/exit_status.h"
#include "config/bus_map.h"

namespace penstock {

/// Runs the gateway until SIGTERM or SIGINT, reloading `map_file` at SIGHUP, and keeps systemd informed.
ExitStatus run_daemon(const std::filesystem::path& map_file, BusMap map);

}  // namespace penstock
