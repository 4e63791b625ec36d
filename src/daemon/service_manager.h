// systemd's notification protocol. It is one datagram, for which libsystemd would bring in six more libraries and a
// megabyte of memory.
#pragma once

#include <optional>
#include <string>

#include "model/time.h"

namespace penstock::service_manager {

/// Does nothing outside a service.
void notify(const std::string& state);
/// Empty when no watchdog is set for this process.
std::optional<Duration> watchdog_period();

}  // namespace penstock::service_manager
