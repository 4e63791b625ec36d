#include "cli/check_traffic.h"

#include <fmt/format.h>

#include "drivers/models.h"
#include "messages/payloads.h"
#include "messages/topics.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// IPv4 and TCP with time stamps.
constexpr double kSegmentBytes = 52;
constexpr double kSegmentPayload = 1400;
constexpr double kTlsRecordBytes = 22;
constexpr double kWebSocketFrameBytes = 6;
constexpr double kPublishHeadBytes = 7;
constexpr double kAcknowledgementBytes = 4;
constexpr double kPingBytes = 2;
constexpr double kRecordRowBytes = 43;

double times_a_day(Duration period) { return to_seconds(24h) / to_seconds(period); }

/// What a packet and its answer take, both ways.
class LinkCost {
 public:
  explicit LinkCost(const BrokerSettings& broker) : is_acknowledged_(broker.qos == Qos::at_least_once) {
    const BrokerUrl url = broker.urls.empty() ? BrokerUrl() : broker.urls.front();
    wrapping_ = (url.tls ? kTlsRecordBytes : 0) + (url.websocket_path.empty() ? 0 : kWebSocketFrameBytes);
  }

  [[nodiscard]] double of_message(const std::string& topic, const std::string& payload) const {
    return packet(kPublishHeadBytes + static_cast<double>(topic.size() + payload.size())) +
           (is_acknowledged_ ? packet(kAcknowledgementBytes) : 0) + kSegmentBytes;
  }
  [[nodiscard]] double of_ping() const { return 2 * packet(kPingBytes) + kSegmentBytes; }

 private:
  [[nodiscard]] double packet(double bytes) const {
    return bytes + wrapping_ + std::ceil((bytes + wrapping_) / kSegmentPayload) * kSegmentBytes;
  }

  bool is_acknowledged_;
  double wrapping_ = 0;
};

/// With values of a usual length.
struct TypicalPoll {
  Reading reading;
  Summary summary;

  explicit TypicalPoll(const DeviceConfig& device) {
    Catalog catalog = *make_driver(device)->catalog();
    std::erase_if(catalog.points, [](const PointInfo& point) { return point.is_hidden; });
    for (const PointInfo& point : catalog.points) {
      reading.samples.push_back(Sample::good(point.kind == ValueKind::boolean ? Value(false) : Value(7.02)));
      if (point.kind == ValueKind::number) summary.points.push_back({point.name, point.unit, {3, 6.98, 7.21, 21.13}});
    }
    reading.catalog = std::make_shared<const Catalog>(std::move(catalog));
  }
};

std::string size_text(double bytes) {
  if (bytes >= 1e9) return fmt::format("{:.1f} GB", bytes / 1e9);
  return bytes >= 1e5 ? fmt::format("{:.{}f} MB", bytes / 1e6, bytes < 1e7 ? 2 : 0)
                      : fmt::format("{:.0f} kB", bytes / 1e3);
}

std::string typical_stats(const BusMap& map) {
  const Counters counters{
      .polls = 100'000, .exchanges = 100'000, .replies = 1, .reply_time = 12'300us, .longest_reply_time = 12'300us};
  std::vector<PortStats> ports;
  for (const PortConfig& port : map.ports) {
    PortStats& stats = ports.emplace_back(PortStats{.name = port.name, .counters = counters, .line_load = 0.1234});
    for (const DeviceConfig& device : port.devices) stats.devices.push_back({device.name, true, counters, 0.1234});
  }
  return payload::stats({}, 1, 24h, ports, {});
}

void print_record_size(const RecordSettings& record, size_t numbers) {
  const double a_day = static_cast<double>(numbers) * kRecordRowBytes * times_a_day(record.period);
  const double whole = a_day * to_seconds(record.keep) / to_seconds(24h);
  say(fmt::format("The record grows by about {} a day, to {} in {}.", size_text(a_day), size_text(whole),
                  format_duration(record.keep)));
  if (whole <= static_cast<double>(record.max_bytes)) return;
  tell(fmt::format(
      "warning: record.max_size holds only about {:.1f} days, and not {}; raise it, or lengthen record.period",
      static_cast<double>(record.max_bytes) / a_day, format_duration(record.keep)));
}

}  // namespace

void print_traffic(const BusMap& map) {
  const Topics topics(map.prefix, map.gateway_id);
  const LinkCost link(map.broker);
  double readings = 0;
  double summaries = 0;
  size_t numbers = 0;
  bool filters = false;
  for (const DeviceConfig* device : devices_of(map)) {
    const TypicalPoll poll(*device);
    const std::string& name = device->name;
    numbers += poll.summary.points.size();
    if (const auto period = device->publish.summary) {
      summaries +=
          times_a_day(*period) * link.of_message(topics.of_device(name, Topics::kSummaryLeaf),
                                                 payload::summary(name, payload::Sequence{1, 100}, poll.summary));
    }
    if (!device->publish.readings) continue;
    filters = filters || device->publish.on_change;
    double each = link.of_message(topics.of_device(name, "reading"), payload::reading(name, {1, 10'000}, poll.reading));
    for (const PointInfo& point : poll.reading.catalog->points)
      each += map.plain_values ? link.of_message(topics.value(name, point.name), "7.02") : 0;
    readings += each * times_a_day(std::max(device->interval, kShortestPoll));
  }
  const double stats =
      map.stats_interval ? times_a_day(*map.stats_interval) * link.of_message(topics.stats(), typical_stats(map)) : 0;
  const double pings = times_a_day(map.broker.keepalive) * link.of_ping();
  const auto part = [](std::string_view name, double bytes) {
    return bytes > 0 ? fmt::format("{} {}", name, size_text(bytes)) : "";
  };
  say(fmt::format("The broker link carries {} {} a day, headers counted: {}.", filters ? "at most" : "about",
                  size_text(readings + summaries + stats + pings),
                  join_words({part("readings", readings), part("summaries", summaries), part("stats", stats),
                              part("keepalive up to", pings)},
                             ", ")));
  if (map.sparkplug) say("Sparkplug's connection comes on top of that, and grows with how often the values change.");
  if (map.record) print_record_size(*map.record, numbers);
}

}  // namespace penstock::cli
