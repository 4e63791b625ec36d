#include "daemon/daemon.h"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include "config/map/load.h"
#include "daemon/gateway.h"
#include "daemon/health_socket.h"
#include "daemon/logging.h"
#include "daemon/service_manager.h"
#include "daemon/signals.h"
#include "drivers/models.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kTick = 200ms;
constexpr Duration kTimeToStop = 1600ms;

using service_manager::notify;

/// Before any other thread starts.
void tune_heap() {
  // With a heap for each thread, what one frees is of no use to the others.
  ::mallopt(M_ARENA_MAX, 1);  // NOLINT(concurrency-mt-unsafe)
  // Messages are freed by other threads than made them, and would only clutter the fast bins.
  ::mallopt(M_MXFAST, 0);  // NOLINT(concurrency-mt-unsafe)
}

bool reload(Gateway& gateway, const std::filesystem::path& map_file) {
  notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", system_clock().now().time_since_epoch() / 1us));
  auto map = load_bus_map(map_file, built_in_models());
  LoadErrors errors = map ? LoadErrors{} : map.error();
  if (map) {
    const LogLevel level = map->log_level;
    const auto applied = gateway.reload(*std::move(map));
    if (applied) DaemonLog::set_level(level);
    if (!applied) errors.push_back(applied.error());
  }
  for (const std::string& error : errors) spdlog::error("{}", error);
  errors.empty() ? spdlog::info("reloaded {}", printable(map_file.string()))
                 : spdlog::error("reload failed; the old bus map stays in force");
  notify("READY=1");
  return errors.empty();
}

void serve(Gateway& gateway, Signals& signals, const std::filesystem::path& map_file) {
  HealthSocket health_socket(gateway.state_dir());
  const std::optional<Duration> watchdog = service_manager::watchdog_period();
  Instant next_feed{};
  std::string status;
  bool map_refused = false;
  bool was_healthy = true;
  notify("READY=1");
  while (signals.stop_asked_at() == kNever) {
    if (signals.take_reload()) map_refused = !reload(gateway, map_file);
    gateway.tick();
    HealthReport health = gateway.health();
    if (std::exchange(was_healthy, health.healthy) && !health.healthy) spdlog::critical("{}", health.text);
    if (map_refused) health.text += "; the last reload failed";
    if (health.text != status) notify("STATUS=" + (status = health.text));
    const Instant now = system_clock().now();
    if (watchdog && health.healthy && now >= next_feed) {
      notify("WATCHDOG=1");
      next_feed = now + *watchdog / 4;
    }
    const Duration pause = watchdog ? std::min(kTick, *watchdog / 4) : kTick;
    if (signals.wait(health_socket.fd(), now + pause)) health_socket.answer(health);
  }
}

}  // namespace

ExitStatus run_daemon(const std::filesystem::path& map_file, BusMap map) {
  tune_heap();
  Signals signals;
  const DaemonLog log;
  DaemonLog::set_level(map.log_level);
  try {
    Gateway gateway(std::move(map));
    serve(gateway, signals, map_file);
    notify("STOPPING=1");
    spdlog::info("stopping");
    gateway.stop(signals.stop_asked_at() + kTimeToStop);
  } catch (const std::exception& error) {
    spdlog::critical("{}", printable(error.what()));
    return ExitStatus::failure;
  }
  return ExitStatus::success;
}

}  // namespace penstock
