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

/// The samples of a family must come together.
class Exposition {
 public:
  explicit Exposition(const std::function<void(std::string_view)>& write) : write_(write) {}

  template <class Number>
  void add(std::string_view name, std::string_view help, const std::string& labels, Number value) {
    if (name != family_) {
      family_ = name;
      write_(fmt::format("# HELP penstock_{0} {1}\n# TYPE penstock_{0} {2}\n", name, help,
                         name.ends_with("_total") ? "counter" : "gauge"));
    }
    write_(
        fmt::format("penstock_{}{} {}\n", name, labels.empty() ? "" : "{" + labels + "}", static_cast<double>(value)));
  }

 private:
  const std::function<void(std::string_view)>& write_;
  std::string family_;
};

/// Ports, or devices.
template <class Stats>
class Counted {
 public:
  Counted(Exposition& out, std::string scope) : out_(out), scope_(std::move(scope)) {}

  void include(std::string labels, const Stats& stats) { members_.emplace_back(std::move(labels), &stats); }

  template <class Pick>
  void add(const char* name, const char* help, Pick pick) {
    const std::string family = scope_ + name;
    for (const auto& [labels, stats] : members_) out_.add(family, help, labels, std::invoke(pick, *stats));
  }

  void add_counters() {
    const auto count = [this](const char* name, const char* help, uint64_t Counters::* counter) {
      add(name, help, [counter](const Stats& stats) { return stats.counters.*counter; });
    };
    count("polls_total", "Polls made.", &Counters::polls);
    count("failed_polls_total", "Polls that got no valid answer.", &Counters::failed_polls);
    count("missed_slots_total", "Polls skipped because the line was busy.", &Counters::missed_slots);
    count("exchanges_total", "Requests sent.", &Counters::exchanges);
    count("replies_total", "Valid replies, refusals included.", &Counters::replies);
    count("timeouts_total", "Requests that got no reply.", &Counters::timeouts);
    count("corrupt_frames_total", "Replies that failed their check.", &Counters::corrupt_frames);
    count("refusals_total", "Exceptions and NAKs.", &Counters::refusals);
    count("retries_total", "Requests sent again.", &Counters::retries);
    add("reply_seconds_total", "Time from requests to their replies.",
        [](const Stats& stats) { return to_seconds(stats.counters.reply_time); });
    add("busy_seconds_total", "Time on the line. Its rate is the line load.",
        [](const Stats& stats) { return to_seconds(stats.counters.busy_time); });
  }

 private:
  Exposition& out_;
  std::string scope_;
  std::vector<std::pair<std::string, const Stats*>> members_;
};

void expose_lines(Exposition& out, const std::vector<PortStats>& all) {
  Counted<PortStats> ports(out, "port_");
  Counted<DeviceStats> devices(out, "device_");
  for (const PortStats& port : all) {
    ports.include(label("port", port.name), port);
    for (const DeviceStats& device : port.devices)
      devices.include(label("port", port.name) + "," + label("device", device.name), device);
  }
  ports.add("up", "1 while the port is open and usable.",
            [](const PortStats& port) { return port.state == PortState::up; });
  ports.add("stray_bytes_total", "Noise, late replies and other addresses' frames.", &PortStats::stray_bytes);
  ports.add("reopens_total", "Times that the port was opened again.", &PortStats::reopens);
  ports.add_counters();
  devices.add("online", "1 while the device answers.", &DeviceStats::online);
  devices.add_counters();
}

void expose_readings(Exposition& out, const LiveState::Snapshot& live) {
  for (const auto& [name, device] : live.devices) {
    if (!device.reading) continue;
    out.add("reading_timestamp_seconds", "When the last reading was taken.", label("device", name),
            to_seconds(device.reading->ts.time_since_epoch()));
  }
  const auto for_each_sample = [&live](const auto& expose) {
    for (const auto& [name, device] : live.devices) {
      for (size_t index = 0; device.reading && index < device.reading->samples.size(); ++index) {
        const PointInfo& point = device.reading->catalog->points[index];
        expose(label("device", name) + "," + label("point", point.name), point, device.reading->samples[index]);
      }
    }
  };
  for_each_sample([&out](const std::string& labels, const PointInfo& /*point*/, const Sample& sample) {
    out.add("reading_quality", "0 is good, 1 uncertain, 2 bad.", labels, static_cast<int>(sample.quality));
  });
  for_each_sample([&out](const std::string& labels, const PointInfo& point, const Sample& sample) {
    const auto* flag = std::get_if<bool>(&sample.value);
    if (const auto number = flag != nullptr ? std::optional(*flag ? 1.0 : 0.0) : as_number(sample.value))
      out.add("reading", "The last value. Absent while it is bad.", labels + "," + label("unit", point.unit), *number);
  });
}

void expose_alarms(Exposition& out, const AlarmsByDevice& all, const AlarmStates& states) {
  const auto add = [&](const char* family, const char* help, bool (*holds)(const AlarmState&)) {
    for (const auto& [device, alarms] : all) {
      for (const AlarmInfo& alarm : alarms) {
        out.add(family, help,
                label("device", device) + "," + label("alarm", alarm.name) + "," +
                    label("severity", to_string(alarm.severity)),
                holds(states.state_of(device, alarm.name)));
      }
    }
  };
  add("alarm_active", "1 while active.", [](const AlarmState& state) { return state.active; });
  add("alarm_unacknowledged", "1 until acknowledged.", [](const AlarmState& state) { return !state.acknowledged; });
  add("alarm_shelved", "1 while shelved.", [](const AlarmState& state) { return state.shelved_until.has_value(); });
  add("alarm_suppressed", "1 while suppressed.", [](const AlarmState& state) { return state.suppressed; });
}

}  // namespace

void write_metrics(const MetricsSource& source, const std::function<void(std::string_view)>& write) {
  Exposition out(write);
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
  expose_lines(out, source.ports);
  expose_readings(out, source.live);
  expose_alarms(out, *source.live.known_alarms, source.live.alarms);
}

}  // namespace penstock
