#include "daemon/daemon.h"

#include <spdlog/spdlog.h>

#include "daemon/gateway.h"
#include "daemon/health_socket.h"
#include "daemon/heap.h"
#include "daemon/logging.h"
#include "daemon/reloader.h"
#include "daemon/service_manager.h"
#include "daemon/signals.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kTimeToStop = 1600ms;

using service_manager::notify;

void serve(Gateway& gateway, Signals& signals, const std::filesystem::path& map_file) {
  HealthSocket health_socket(gateway.map().state_dir);
  const std::optional<Duration> watchdog = service_manager::watchdog_period();
  Instant next_feed{};
  std::string status;
  Reloader reloader(gateway, map_file);
  HeapTrimmer heap;
  bool was_healthy = true;
  notify("READY=1");
  while (signals.stop_asked_at() == kNever) {
    if (signals.take_reload()) reloader.reload();
    reloader.look_for_awaited_files();
    gateway.tick();
    HealthReport health = gateway.health();
    if (std::exchange(was_healthy, health.healthy) && !health.healthy) spdlog::critical("{}", health.text);
    if (!reloader.reloads().errors.empty()) health.text += "; the last reload failed";
    if (health.text != status) notify("STATUS=" + (status = health.text));
    const Instant now = system_clock().now();
    heap.trim_if_due(now);
    if (watchdog && health.healthy && now >= next_feed) {
      notify("WATCHDOG=1");
      next_feed = now + *watchdog / 4;
    }
    const Instant wake_at = std::min(gateway.next_tick(), watchdog ? now + *watchdog / 4 : kNever);
    if (signals.wait(health_socket.fd(), wake_at)) health_socket.answer(health, reloader.reloads());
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
