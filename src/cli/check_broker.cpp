#include "cli/check_broker.h"

#include <fmt/format.h>

#include "broker/transport/tls_files.h"
#include "cli/check_traffic.h"
#include "drivers/models.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// With counters of ten digits, and without its name and its port's.
constexpr size_t kStatsBytesForEach = 320;
/// No message but `stats` grows with the map, and the others stay far below this.
constexpr size_t kUsualPacketLimit = 128U << 10U;

void check_rate(const BusMap& map) {
  const auto limit = map.broker.max_messages_per_second;
  if (!limit) return;
  double rate = map.stats_interval ? 1 / to_seconds(*map.stats_interval) : 0;
  for (const DeviceConfig* device : devices_of(map)) {
    if (device->publish.summary) rate += 1 / to_seconds(*device->publish.summary);
    if (device->publish.on_change || !device->publish.readings) continue;
    const size_t messages = 1 + (map.plain_values ? make_driver(*device)->catalog()->points.size() : 0);
    rate += static_cast<double>(messages) / to_seconds(std::max(device->interval, kShortestPoll));
  }
  if (rate < *limit * 0.9) return;
  tell(
      fmt::format("warning: the map makes about {:.0f} messages a second, and mqtt.max_messages_per_second is {}, so "
                  "the outbox would fill and never drain; lengthen the intervals, or use publish.on_change",
                  rate, *limit));
}

void check_size(const BusMap& map) {
  size_t bytes = 0;
  for (const PortConfig& port : map.ports) {
    bytes += kStatsBytesForEach + port.name.size();
    for (const DeviceConfig& device : port.devices) bytes += kStatsBytesForEach + device.name.size() + port.name.size();
  }
  if (!map.stats_interval || bytes <= kUsualPacketLimit) return;
  say(fmt::format("`stats` may grow to {} KiB. If the broker takes no such packet, it goes without its devices.",
                  bytes / 1024 + 1));
}

}  // namespace

bool check_broker(const BusMap& map) {
  check_rate(map);
  check_size(map);
  const TlsFindings findings = inspect_tls_files(map.broker.tls, system_clock().wall());
  for (const std::string& warning : findings.warnings) tell("warning: " + warning);
  for (const std::string& error : findings.errors) complain(error);
  return findings.errors.empty();
}

}  // namespace penstock::cli
