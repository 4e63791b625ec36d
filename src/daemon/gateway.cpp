#include "daemon/gateway.h"

#include <spdlog/spdlog.h>

#include "daemon/metrics_text.h"
#include "daemon/version.h"
#include "model/text.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

constexpr Duration kFirstStats = 1s;
constexpr Duration kMetricsRetry = 5s;
/// Of the time for stopping, what is kept for saving the outbox and saying goodbye.
constexpr Duration kTimeForUplink = 600ms;

std::map<std::string, DeviceMemory> restore_memories(Store& store) {
  std::map<std::string, DeviceMemory> memories;
  for (const auto& [device, json] : store.device_states()) {
    if (auto memory = device_memory_from_json(json)) {
      memories[device] = *std::move(memory);
    } else {
      spdlog::error("{}: its stored state cannot be read, so corrections and alarm states start afresh: {}",
                    printable(device), printable(memory.error()));
    }
  }
  return memories;
}

/// The names of each device's alarms.
using AlarmNames = std::map<std::string, std::vector<std::string>, std::less<>>;

AlarmNames alarm_names_of(const BusMap& map) {
  AlarmNames names{{std::string(kGatewayDevice), names_of(gateway_alarms_of(names_of(map.ports)))}};
  for (const PortConfig& port : map.ports) {
    for (const DeviceConfig& device : port.devices) names[device.name] = names_of(alarms_of(device));
  }
  return names;
}

}  // namespace

Gateway::Gateway(BusMap map)
    : map_(std::move(map)),
      topics_(map_.prefix, map_.gateway_id),
      store_(map_.state_dir, map_.outbox_max_bytes),
      dispatcher_(store_, topics_, command_routes()),
      uplink_(store_, uplink_options()),
      board_(uplink_, topics_.alarm_summary()),
      outlet_{uplink_,
              topics_,
              store_.run(),
              board_,
              std::bind_front(&Discovery::note_info, &discovery_),
              std::bind_front(&Discovery::note_settings, &discovery_)},
      own_reporter_(outlet_, std::string(kGatewayDevice)),
      next_stats_(started_ + std::min(kFirstStats, map_.stats_interval)) {
  spdlog::info("penstock {} ({}): gateway {}, run {}", release(), commit(), map_.gateway_id, store_.run());
  auto memories = restore_memories(store_);
  DeviceMemory& own_memory = memories[std::string(kGatewayDevice)];
  if (!own_memory.newest_time) {
    for (const auto& [device, memory] : memories)
      own_memory.newest_time = std::max(own_memory.newest_time, newest_date_in(memory));
  }
  own_alarms_ = std::make_unique<GatewayAlarms>(names_of(map_.ports), clock_, own_reporter_, own_memory);
  ports_ = std::make_unique<PortSet>(outlet_, clock_, std::move(memories));
  apply_map();
  dispatcher_.start(uplink_);
}

Gateway::~Gateway() {
  if (!stopped_) stop(system_clock().now() + kTimeForUplink);
}

UplinkOptions Gateway::uplink_options() {
  const WallTime started = system_clock().wall();
  return {.broker = map_.broker,
          .client_id = map_.prefix + "-" + map_.gateway_id,
          .status_topic = topics_.status(),
          .online_payload = payload::status(true, release(), store_.run(), started),
          .offline_payload = payload::status(false, release(), store_.run(), started),
          .subscriptions = subscriptions(),
          .on_message = [this](Incoming message) { take_message(std::move(message)); }};
}

std::vector<std::string> Gateway::subscriptions() const {
  std::vector<std::string> filters{topics_.of_device("+", "command")};
  if (map_.home_assistant) filters.emplace_back(Discovery::kBirthTopic);
  return filters;
}

void Gateway::take_message(Incoming message) {
  if (message.topic != Discovery::kBirthTopic) return dispatcher_.take(std::move(message));
  if (message.payload == "online") home_assistant_started_ = true;
}

CommandDispatcher::Routes Gateway::command_routes() {
  return {.reporter_of =
              [this](const std::string& device) {
                return device == kGatewayDevice ? &own_reporter_ : ports_->reporter_of(device);
              },
          .submit =
              [this](const std::string& device, Command command) {
                if (device != kGatewayDevice) return ports_->submit(device, std::move(command));
                const std::scoped_lock lock(own_alarms_mutex_);
                own_alarms_->submit(command);
                return true;
              }};
}

void Gateway::apply_map() {
  for (const std::string& warning : map_.warnings) spdlog::warn("{}", warning);
  outlet_.keep_readings = map_.metrics_listen.has_value();
  show_last_calibrations();
  std::vector<std::string> devices;
  for (const PortConfig& port : map_.ports) std::ranges::move(names_of(port.devices), std::back_inserter(devices));
  discovery_.configure(map_.home_assistant, devices, kGatewayDevice, gateway_alarms_of(names_of(map_.ports)));
  ports_->want(map_.ports);
  map_in_force_ = false;
  tick();
}

tl::expected<void, std::string> Gateway::reload(BusMap map) {
  if (map.gateway_id != map_.gateway_id || map.prefix != map_.prefix || map.state_dir != map_.state_dir) {
    return tl::unexpected<std::string>("gateway.id, gateway.state_dir and mqtt.prefix change only with a restart");
  }
  if (map.metrics_listen != map_.metrics_listen) {
    metrics_server_.reset();
    next_metrics_try_ = {};
  }
  if (names_of(map.ports) != names_of(map_.ports)) {
    const std::scoped_lock lock(own_alarms_mutex_);
    own_alarms_ = std::make_unique<GatewayAlarms>(names_of(map.ports), clock_, own_reporter_, own_alarms_->memory());
  }
  map_ = std::move(map);
  next_stats_ = std::min(next_stats_, system_clock().now() + map_.stats_interval);
  uplink_.reconfigure(map_.broker, map_.outbox_max_bytes);
  uplink_.set_subscriptions(subscriptions());
  apply_map();
  return {};
}

/// The broker may have lost them since the run in which they were made.
void Gateway::show_last_calibrations() {
  std::map<std::string, std::string> last;
  for (JournalEntry& entry :
       read_journal(map_.state_dir, JournalKind::calibration, "").value_or(std::vector<JournalEntry>{})) {
    last[entry.device] = std::move(entry.record);
  }
  for (const PortConfig& port : map_.ports) {
    for (const DeviceConfig& device : port.devices) {
      // One that is running already has its own, which may be newer.
      if (!last.contains(device.name) || ports_->reporter_of(device.name) != nullptr) continue;
      uplink_.send({topics_.of_device(device.name, "calibration"), last[device.name], Delivery::state});
    }
  }
}

void Gateway::forget_what_left_the_map() {
  const AlarmNames alarms = alarm_names_of(map_);
  const auto has_alarm = [&alarms](std::string_view device, std::string_view alarm) {
    const auto found = alarms.find(device);
    return found != alarms.end() && std::ranges::count(found->second, alarm) > 0;
  };
  board_.keep_only(has_alarm);
  uplink_.retire([&](const std::string& topic) {
    constexpr std::string_view kAlarm = "alarm/";
    const auto parts = topics_.split(topic);
    if (!parts) return topic.starts_with(topics_.root()) || Discovery::is_config_topic(topic);
    return parts->leaf.starts_with(kAlarm) ? has_alarm(parts->device, parts->leaf.substr(kAlarm.size()))
                                           : alarms.contains(parts->device);
  });
}

void Gateway::tick() {
  if (ports_->reconcile() && !std::exchange(map_in_force_, true)) forget_what_left_the_map();
  discovery_.keep_up();
  if (home_assistant_started_.exchange(false)) discovery_.send_again();
  watch_own_alarms();
  keep_metrics_up();
  const Instant now = system_clock().now();
  if (now < next_stats_) return;
  next_stats_ = std::max(next_stats_ + map_.stats_interval, now);
  std::vector<PortStats> ports = ports_->stats();
  load_meter_.fill_in(ports);
  uplink_.send({topics_.stats(),
                payload::stats(system_clock().wall(), store_.run(), now - started_, ports, uplink_.stats()),
                Delivery::state});
}

void Gateway::watch_own_alarms() {
  const UplinkStats uplink = uplink_.stats();
  const std::scoped_lock lock(own_alarms_mutex_);
  ports_->for_each([this](const PortWorker& worker) {
    if (const auto state = worker.state()) own_alarms_->observe_port(worker.config().name, state->first, state->second);
  });
  own_alarms_->observe_outbox(uplink.readings_dropped + uplink.records_dropped, uplink.store_problem);
  own_alarms_->keep_time();
}

void Gateway::keep_metrics_up() {
  const Instant now = system_clock().now();
  if (!map_.metrics_listen || metrics_server_ || now < next_metrics_try_) return;
  metrics_server_ =
      MetricsServer::listen(*map_.metrics_listen, {[this] { return metrics(); }, [this] { return health(); }});
  const std::string address = printable(fmt::format("{}:{}", map_.metrics_listen->host, map_.metrics_listen->port));
  if (metrics_server_) {
    spdlog::info("metrics: listening on {}", address);
  } else if (next_metrics_try_ == Instant{}) {
    spdlog::error("metrics: cannot listen on {}; is it in use, or not this machine's? Trying on", address);
  }
  next_metrics_try_ = now + kMetricsRetry;
}

std::string Gateway::metrics() {
  MetricsSource source{store_.run(), ports_->stats(), uplink_.stats(), {}, board_.entries()};
  for (const PortStats& port : source.ports) {
    for (const DeviceStats& device : port.devices) {
      if (const DeviceReporter* reporter = ports_->reporter_of(device.name))
        source.readings[device.name] = reporter->latest_reading();
    }
  }
  return metrics_text(source);
}

HealthReport Gateway::health() const {
  std::vector<std::string> stuck;
  size_t devices = 0;
  size_t online = 0;
  ports_->for_each([&](const PortWorker& worker) {
    if (worker.stuck()) stuck.push_back(worker.config().name);
    devices += worker.config().devices.size();
    online += worker.devices_online();
  });
  if (!stuck.empty()) return {false, fmt::format("stuck on port {}", fmt::join(stuck, ", "))};
  const UplinkStats uplink = uplink_.stats();
  return {true,
          fmt::format("{} of {} devices online, broker {}", online, devices,
                      uplink.connected ? "connected" : fmt::format("away with {} messages waiting", uplink.depth))};
}

void Gateway::stop(Instant deadline) {
  stopped_ = true;
  dispatcher_.close();
  {
    const std::scoped_lock lock(own_alarms_mutex_);
    own_alarms_->store_time();
  }
  ports_->stop(deadline - kTimeForUplink);
  uplink_.stop(deadline);
  dispatcher_.stop();
}

}  // namespace penstock
