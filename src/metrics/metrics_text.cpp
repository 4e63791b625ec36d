#include "metrics/metrics_text.h"

#include <fmt/format.h>

namespace penstock {
namespace {

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char c : value) {
    if (c == '\\' || c == '"' || c == '\n') text += '\\';
    text += c == '\n' ? 'n' : c;
  }
  return text + '"';
}

/// Gathers samples in any order, and writes each family in one piece.
class Exposition {
 public:
  template <class Number>
  void add(const std::string& name, std::string_view help, const std::string& labels, Number value) {
    std::string& family = families_[name];
    if (family.empty()) {
      family = fmt::format("# HELP penstock_{0} {1}\n# TYPE penstock_{0} {2}\n", name, help,
                           name.ends_with("_total") ? "counter" : "gauge");
    }
    family +=
        fmt::format("penstock_{}{} {}\n", name, labels.empty() ? "" : "{" + labels + "}", static_cast<double>(value));
  }

  [[nodiscard]] std::string text() const {
    std::string text;
    for (const auto& [name, family] : families_) text += family;
    return text;
  }

 private:
  std::map<std::string, std::string> families_;
};

void expose_counters(Exposition& out, const std::string& scope, const std::string& labels, const Counters& counters) {
  const auto add = [&](const char* name, const char* help, auto value) { out.add(scope + name, help, labels, value); };
  add("polls_total", "Polls made.", counters.polls);
  add("failed_polls_total", "Polls that got no valid answer.", counters.failed_polls);
  add("missed_slots_total", "Polls skipped because the line was busy.", counters.missed_slots);
  add("exchanges_total", "Requests sent.", counters.exchanges);
  add("replies_total", "Valid replies, refusals included.", counters.replies);
  add("timeouts_total", "Requests that got no reply.", counters.timeouts);
  add("corrupt_frames_total", "Replies that failed their check.", counters.corrupt_frames);
  add("refusals_total", "Exceptions and NAKs.", counters.refusals);
  add("retries_total", "Requests sent again.", counters.retries);
  add("reply_seconds_total", "Time from requests to their replies.", to_seconds(counters.reply_time));
  add("busy_seconds_total", "Time on the line. Its rate is the line load.", to_seconds(counters.busy_time));
}

void expose_reading(Exposition& out, const std::string& device, const Reading& reading) {
  if (!reading.catalog) return;
  out.add("reading_timestamp_seconds", "When the last reading was taken.", label("device", device),
          to_seconds(reading.ts.time_since_epoch()));
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const PointInfo& point = reading.catalog->points[index];
    const Sample& sample = reading.samples[index];
    const std::string labels = label("device", device) + "," + label("point", point.name);
    out.add("reading_quality", "0 is good, 1 uncertain, 2 bad.", labels, static_cast<int>(sample.quality));
    const auto* flag = std::get_if<bool>(&sample.value);
    if (const auto number = flag != nullptr ? std::optional(*flag ? 1.0 : 0.0) : as_number(sample.value)) {
      out.add("reading", "The last value. Absent while it is bad.", labels + "," + label("unit", point.unit), *number);
    }
  }
}

}  // namespace

std::string metrics_text(const MetricsSource& source) {
  Exposition out;
  out.add("build_info", "The release and commit.",
          label("version", source.release) + "," + label("commit", source.commit), 1);
  out.add("run", "How often the gateway has started.", "", source.run);
  const UplinkStats& uplink = source.uplink;
  out.add("broker_connected", "1 while connected to a broker.", "", uplink.connected);
  out.add("broker_connects_total", "Connections made.", "", uplink.connects);
  out.add("messages_delivered_total", "Messages that the broker acknowledged.", "", uplink.delivered);
  out.add("outbox_depth", "Messages that wait for delivery.", "", uplink.depth);
  out.add("outbox_disk_bytes", "The database's size.", "", uplink.disk_bytes);
  out.add("outbox_readings_dropped_total", "Readings lost for lack of room.", "", uplink.readings_dropped);
  out.add("outbox_records_dropped_total", "Alarms, calibrations and results lost for lack of room.", "",
          uplink.records_dropped);
  for (const PortStats& port : source.ports) {
    const std::string of_port = label("port", port.name);
    out.add("port_up", "1 while the port is open and usable.", of_port, port.state == PortState::up);
    out.add("port_stray_bytes_total", "Noise, late replies and other addresses' frames.", of_port, port.stray_bytes);
    out.add("port_reopens_total", "Times that the port was opened again.", of_port, port.reopens);
    expose_counters(out, "port_", of_port, port.counters);
    for (const DeviceStats& device : port.devices) {
      const std::string of_device = of_port + "," + label("device", device.name);
      out.add("device_online", "1 while the device answers.", of_device, device.online);
      expose_counters(out, "device_", of_device, device.counters);
    }
  }
  for (const auto& [device, reading] : source.readings) expose_reading(out, device, reading);
  for (const auto& [device, alarms] : source.alarms.by_device()) {
    for (const auto& [name, severity, state] : alarms) {
      const std::string labels =
          label("device", device) + "," + label("alarm", name) + "," + label("severity", to_string(severity));
      out.add("alarm_active", "1 while active.", labels, state.active);
      out.add("alarm_unacknowledged", "1 until acknowledged.", labels, !state.acknowledged);
      out.add("alarm_shelved", "1 while shelved.", labels, state.shelved_until.has_value());
      out.add("alarm_suppressed", "1 while suppressed.", labels, state.suppressed);
    }
  }
  return out.text();
}

}  // namespace penstock
