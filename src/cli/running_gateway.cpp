#include "cli/running_gateway.h"

#include <fmt/format.h>

#include <csignal>
#include <sstream>
#include <thread>

#include "cli/map_file.h"
#include "config/yaml/item.h"
#include "daemon/health_socket.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

constexpr Duration kTimeForReload = 30s;

/// The map's `state_dir` may have been edited since the start, while a service or a container still names its own.
std::filesystem::path folder_of_gateway(const BusMap& map) {
  const char* given = yaml::environment("STATE_DIRECTORY");
  return given != nullptr && !ask_gateway(map.state_dir).is_running && ask_gateway(given).is_running ? given
                                                                                                     : map.state_dir;
}

ExitStatus fail_with(const std::string& why) {
  tell_error("penstock: " + printable(why));
  return ExitStatus::failure;
}

}  // namespace

ExitStatus show_health(const BusMap& map) {
  HealthReport report = ask_gateway(map.state_dir).health;
  if (!report.healthy) report = ask_gateway(folder_of_gateway(map)).health;
  say(printable(report.text));
  return report.healthy ? ExitStatus::success : ExitStatus::failure;
}

ExitStatus reload_gateway(const BusMap& map) {
  const std::filesystem::path folder = folder_of_gateway(map);
  const GatewayAnswer before = ask_gateway(folder);
  if (!before.is_running)
    return fail_with(fmt::format("no gateway is running on {}; a changed state_dir needs a restart", folder.string()));
  if (before.pid <= 0) return fail_with("the gateway does not answer, or runs in another container");
  if (::kill(before.pid, SIGHUP) != 0)
    return fail_with(fmt::format("cannot signal the gateway: {}; do this as root, or as its user", error_text(errno)));
  if (!before.reloads) {
    say("The gateway was told to reload. Its log has the outcome.");
    return ExitStatus::success;
  }
  for (const Instant end = system_clock().now() + kTimeForReload; system_clock().now() < end;
       std::this_thread::sleep_for(20ms)) {
    const GatewayAnswer answer = ask_gateway(folder);
    if (!answer.is_running) break;
    if (!answer.reloads || answer.reloads->count == before.reloads->count) continue;
    if (answer.reloads->errors.empty()) {
      say("Reloaded.");
      return ExitStatus::success;
    }
    std::istringstream errors(answer.reloads->errors);
    for (std::string line; std::getline(errors, line);) tell_error(printable(line));
    return fail_with("the gateway has refused this map, and the old one stays in force");
  }
  return fail_with("the gateway has not told how the reload went; see its log");
}

}  // namespace penstock::cli
