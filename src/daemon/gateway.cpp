#include "daemon/gateway.h"

#include <spdlog/spdlog.h>

#include <set>

#include "broker/transport/tls_files.h"
#include "daemon/map_alarms.h"
#include "daemon/version.h"
#include "messages/payloads.h"
#include "model/text.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

constexpr Duration kFirstStats = 1s;
/// After a start or a reload there is news to pass on. Later a tick mostly finds nothing, and costs as much as a poll.
constexpr Duration kEventfulFor = 2s;
constexpr Duration kEventfulTick = 200ms;
constexpr Duration kQuietTick = 1s;
/// Of the time for stopping, what is kept for saving the outbox and saying goodbye.
constexpr Duration kTimeForUplink = 600ms;

DeviceMemories restore_memories(Store& store) {
  DeviceMemories memories;
  for (const auto& [device, json] : store.device_states()) {
    // What outputs keep of a device has a slash in its key.
    if (device.find('/') != std::string::npos) continue;
    if (auto memory = device_memory_from_json(json)) {
      memories[device] = *std::move(memory);
    } else {
      spdlog::error("{}: its stored state cannot be read, so corrections and alarm states start afresh: {}",
                    printable(device), printable(memory.error()));
    }
  }
  return memories;
}

}  // namespace

Gateway::Gateway(BusMap map)
    : map_(std::move(map)),
      topics_(map_.prefix, map_.gateway_id),
      store_(map_.state_dir, map_.outbox_max_bytes),
      uplink_(store_, uplink_options()),
      dispatcher_(store_, uplink_, topics_, command_routes()),
      output_context_(output_context()),
      outputs_(make_outputs(output_context_)),
      own_reporter_(std::string(kGatewayDevice), outputs_, uplink_),
      next_stats_(started_ + std::min(kFirstStats, map_.stats_interval.value_or(kFirstStats))) {
  spdlog::info("penstock {} ({}): gateway {}, run {}", release(), commit(), map_.gateway_id, store_.run());
  auto memories = restore_memories(store_);
  DeviceMemory& own_memory = memories[std::string(kGatewayDevice)];
  if (!own_memory.newest_time) {
    for (const auto& [device, memory] : memories)
      own_memory.newest_time = std::max(own_memory.newest_time, newest_date_in(memory));
  }
  own_alarms_ = std::make_unique<GatewayAlarms>(names_of(map_.ports), clock_, own_reporter_, own_memory,
                                                uplink_.stats().store_problem);
  const Instant predecessor_ended = store_.run() > 1 ? system_clock().now() : Instant::min();
  ports_ = std::make_unique<PortSet>(outputs_, uplink_, clock_, std::move(memories), predecessor_ended);
  apply_map();
  dispatcher_.start(outputs_);
}

Gateway::~Gateway() {
  if (!stopped_) stop(system_clock().now() + kTimeForUplink);
}

/// With no broker yet: apply_map() names it, once all is ready for its messages.
UplinkOptions Gateway::uplink_options() {
  const WallTime started = system_clock().wall();
  return {.status_topic = topics_.status(),
          .online_payload = payload::status(true, release(), store_.run(), started),
          .offline_payload = payload::status(false, release(), store_.run(), started),
          .on_message = [this](Incoming message) { take_message(std::move(message)); }};
}

OutputContext Gateway::output_context() {
  return {.uplink = uplink_,
          .store = store_,
          .clock = clock_,
          .prefix = map_.prefix,
          .gateway_id = map_.gateway_id,
          .release = release(),
          .commit = commit(),
          .port_stats = [this] { return ports_->stats(); },
          .health = [this] { return health(); },
          .take_command = [this](RelayedCommand command) { dispatcher_.take(std::move(command)); }};
}

void Gateway::take_message(Incoming message) {
  if (std::ranges::none_of(outputs_, [&message](const auto& output) { return output->take(message); }))
    dispatcher_.take({std::move(message)});
}

CommandDispatcher::Routes Gateway::command_routes() {
  return {.reporter_of =
              [this](const std::string& device) {
                return device == kGatewayDevice ? &own_reporter_ : ports_->reporter_of(device);
              },
          .secret_settings_of = [this](const std::string& device) { return ports_->secret_settings_of(device); },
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
  for (const std::string& warning : inspect_tls_files(map_.broker.tls, system_clock().wall()).warnings)
    spdlog::warn("{}", warning);
  for (const PortConfig& port : map_.disabled) {
    for (const DeviceConfig& device : port.devices)
      spdlog::info("{}: not enabled, so it has no readings and its alarms are withdrawn", device.name);
  }
  const AlarmsByDevice alarms = alarms_in(map_);
  std::set<std::string, std::less<>> devices;
  for (const auto& [device, its_alarms] : alarms) devices.insert(device);
  uplink_.insist_on_results([topics = topics_, devices = std::move(devices)](const std::string& topic) {
    const auto parts = topics.split(topic);
    return !parts || devices.contains(parts->device);
  });
  std::vector<std::string> subscriptions{topics_.of_device("+", "command")};
  for (const auto& output : outputs_) {
    output->configure(map_, alarms);
    std::ranges::move(output->subscriptions(), std::back_inserter(subscriptions));
  }
  uplink_.reconfigure(map_.awaited_files.empty() ? map_.broker : BrokerSettings(), std::move(subscriptions),
                      map_.outbox_max_bytes);
  ports_->want(map_.ports);
  map_in_force_ = false;
  tick();
}

tl::expected<void, std::string> Gateway::reload(BusMap map) {
  if (map.gateway_id != map_.gateway_id || map.prefix != map_.prefix || map.state_dir != map_.state_dir) {
    return tl::unexpected<std::string>("gateway.id, gateway.state_dir and mqtt.prefix change only with a restart");
  }
  if (map.broker.tls != map_.broker.tls && map.awaited_files.empty()) {
    if (const auto loaded = load_tls_files(map.broker.tls); !loaded) return tl::unexpected(loaded.error());
  }
  if (names_of(map.ports) != names_of(map_.ports)) {
    const std::scoped_lock lock(own_alarms_mutex_);
    own_alarms_ = std::make_unique<GatewayAlarms>(names_of(map.ports), clock_, own_reporter_, own_alarms_->memory(),
                                                  uplink_.stats().store_problem);
  }
  map_ = std::move(map);
  if (map_.stats_interval) next_stats_ = std::min(next_stats_, system_clock().now() + *map_.stats_interval);
  apply_map();
  return {};
}

void Gateway::forget_what_left_the_map() {
  const AlarmsByDevice alarms = alarms_in(map_);
  for (const auto& output : outputs_) output->forget_removed(alarms);
  uplink_.retire([&](const std::string& topic) {
    if (topic == topics_.stats()) return map_.stats_interval.has_value();
    return std::ranges::any_of(outputs_, [&](const auto& output) { return output->keeps(topic, alarms); });
  });
}

Instant Gateway::next_tick() const {
  const Instant now = system_clock().now();
  return std::min(now + (now < eventful_until_ ? kEventfulTick : kQuietTick),
                  map_.stats_interval ? next_stats_ : kNever);
}

void Gateway::tick() {
  if (!map_in_force_) eventful_until_ = system_clock().now() + kEventfulFor;
  if (ports_->reconcile() && !std::exchange(map_in_force_, true)) forget_what_left_the_map();
  for (const auto& output : outputs_) output->tick();
  watch_own_alarms();
  publish_stats();
}

void Gateway::publish_stats() {
  const Instant now = system_clock().now();
  if (!map_.stats_interval || now < next_stats_) return;
  next_stats_ = std::max(next_stats_ + *map_.stats_interval, now);
  std::vector<PortStats> ports = ports_->stats();
  load_meter_.fill_in(ports, now);
  const auto stats = [&] {
    return Message{topics_.stats(),
                   payload::stats(system_clock().wall(), store_.run(), now - started_, ports, uplink_.stats())};
  };
  Message message = stats();
  if (!uplink_.would_pass(message)) {
    // Nearly all of its size is the devices.
    for (PortStats& port : ports) port.devices.clear();
    message = stats();
  }
  uplink_.send(std::move(message));
}

std::string Gateway::store_problem(const UplinkStats& uplink) const {
  std::string problems = uplink.store_problem;
  for (const auto& output : outputs_) {
    if (const std::string problem = output->store_problem(); !problem.empty())
      problems += (problems.empty() ? "" : "; ") + problem;
  }
  return problems;
}

void Gateway::watch_own_alarms() {
  const UplinkStats uplink = uplink_.stats();
  const std::string problem = store_problem(uplink);
  const std::scoped_lock lock(own_alarms_mutex_);
  ports_->for_each([this](const PortWorker& worker) {
    if (const auto state = worker.state()) own_alarms_->observe_port(worker.config().name, state->first, state->second);
  });
  own_alarms_->observe_outbox(uplink.readings_dropped + uplink.records_dropped, problem);
  own_alarms_->keep_time();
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
  const std::string broker =
      uplink.connected ? "connected" : fmt::format("away with {} messages waiting", uplink.depth);
  const std::string problem = store_problem(uplink);
  return {true, fmt::format("{} of {} devices online, broker {}{}", online, devices, broker,
                            problem.empty() ? "" : "; but store_fault: " + problem)};
}

void Gateway::stop(Instant deadline) {
  stopped_ = true;
  dispatcher_.close();
  {
    const std::scoped_lock lock(own_alarms_mutex_);
    own_alarms_->store_time();
  }
  ports_->stop(deadline - kTimeForUplink);
  for (const auto& output : outputs_) output->polling_ended();
  uplink_.stop(deadline);
  dispatcher_.stop();
  for (const auto& output : outputs_) output->stop(deadline);
}

}  // namespace penstock
