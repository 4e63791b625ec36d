#include "daemon/port_worker.h"

#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/prctl.h>

#include "config/profile/profile.h"
#include "drivers/models.h"

namespace penstock {
namespace {

constexpr Duration kLongestIdle = 1s;
constexpr Duration kStatsPeriod = 200ms;
/// Beyond its own time-outs, a step may take this long: for a name look-up and connects, or on a starved machine.
constexpr Duration kStepAllowance = 15s;
constexpr int kBabblesToFaulty = 3;
/// Fewer are drivers switching on and off.
constexpr uint64_t kFewestBytesOfFrame = 3;
constexpr size_t kDevicesAnnouncedAtOnce = 4;
constexpr Duration kAnnouncingPace = 150ms;

Tracer log_tracer(const std::string& port) {
  return [port](const TraceEvent& event) {
    spdlog::trace("{}: {} {:02X} {}", port, event.direction == TraceEvent::Direction::sent ? ">" : "<",
                  fmt::join(event.bytes, " "), event.meaning);
  };
}

Duration longest_exchange(const Endpoint& endpoint) {
  return endpoint.timeout * 8 + endpoint.gap * 2 + endpoint.serial.character_time() * 4096;
}

/// Any reply of such a device answers the request in hand.
bool is_asked_one_thing(const DeviceConfig& device) {
  const auto& profile = device.model->profile;
  return profile && !profile->start && profile->poll_plan.blocks.size() == 1 && profile->settings.empty() &&
         profile->identity.empty() && std::ranges::none_of(profile->procedures, [](const Procedure& each) {
           return std::holds_alternative<InstrumentSteps>(each.body);
         });
}

}  // namespace

PortWorker::PortWorker(std::shared_ptr<const PortConfig> config, const Clock& clock, Instant predecessor_ended,
                       const std::function<DeviceParts(const DeviceConfig&)>& parts_of)
    : config_(std::move(config)), predecessor_ended_(predecessor_ended), bus_(config_->line, endpoints_of(*config_)) {
  for (const DeviceConfig& device : config_->devices) {
    const AddressTaken address_taken = [this, &device](int address) {
      const auto is_at = [&](const DeviceConfig& other, const Endpoint& endpoint) {
        return &other != &device && traits_of(endpoint.protocol).family == traits_of(device.endpoint.protocol).family &&
               endpoint.address == address;
      };
      return std::ranges::any_of(config_->devices,
                                 [&](const DeviceConfig& other) { return is_at(other, other.endpoint); }) ||
             std::ranges::any_of(devices_,
                                 [&](const Device& other) { return is_at(other.config(), other.endpoint()); });
    };
    const Duration announce_after = kAnnouncingPace * static_cast<int>(devices_.size() / kDevicesAnnouncedAtOnce);
    DeviceParts parts = parts_of(device);
    devices_.emplace_back(device, make_driver(device), clock, parts.reporter, std::move(parts.memory), address_taken,
                          announce_after);
  }
  next_turn_by_ = system_clock().now() + kStepAllowance;
  thread_ = std::thread(&PortWorker::run, this);
}

PortWorker::~PortWorker() {
  if (stop_by_.load() == kNever) stop(system_clock().now());
  thread_.join();
}

bool PortWorker::submit(const std::string& device, Command command) {
  {
    const std::scoped_lock lock(mutex_);
    if (inbox_closed_) return false;
    inbox_.emplace_back(device, std::move(command));
    has_commands_ = true;
  }
  bus_.waiter.ring();
  return true;
}

void PortWorker::set_retiring(bool retiring) {
  if (retiring_.exchange(retiring) != retiring) bus_.waiter.ring();
}

void PortWorker::stop(Instant deadline) {
  // The exchange in progress gets a third of the time, and cleaning up the rest. serve() moves the cut-off on.
  const Instant now = system_clock().now();
  bus_.waiter.cut_off_at(now + (deadline - now) / 3);
  stop_by_ = deadline;
  bus_.waiter.ring();
}

DeviceMemories PortWorker::memories() const {
  DeviceMemories memories;
  for (const Device& device : devices_) memories[device.config().name] = device.memory();
  return memories;
}

std::optional<PortStats> PortWorker::stats() const {
  const std::scoped_lock lock(mutex_);
  return stats_;
}

std::optional<std::pair<PortState, std::string>> PortWorker::state() const {
  const std::scoped_lock lock(mutex_);
  if (!stats_) return std::nullopt;
  return std::pair{stats_->state, stats_->problem};
}

size_t PortWorker::devices_online() const {
  const std::scoped_lock lock(mutex_);
  return stats_ ? static_cast<size_t>(std::ranges::count(stats_->devices, true, &DeviceStats::online)) : 0;
}

void PortWorker::run() {
  ::pthread_setname_np(::pthread_self(), config_->name.substr(0, 15).c_str());
  {
    std::vector<PolledDevice*> polled_devices;
    polled_devices.reserve(devices_.size());
    for (Device& device : devices_) polled_devices.push_back(&device);
    Scheduler scheduler(system_clock(), polled_devices);
    for (size_t index = 0; index < devices_.size(); ++index) {
      if (!is_asked_one_thing(config_->devices[index])) scheduler.hold_after_restart(index, predecessor_ended_);
    }
    serve(scheduler);
  }
  while (!close_inbox_if_empty()) take_commands();
  for (Device& device : devices_) device.cut_short(stopping_error());
  bus_.line.close();
  ended_ = true;
}

void PortWorker::serve(Scheduler& scheduler) {
  for (bool stopping = false;;) {
    const Instant now = system_clock().now();
    next_turn_by_ = now + kStepAllowance;
    if (!stopping && stop_by_.load() != kNever) {
      stopping = true;
      bus_.waiter.cut_off_at(stop_by_);
      scheduler.wind_down();
      for (Device& device : devices_) device.wind_down(stopping_error());
    }
    if (has_commands_) take_commands();
    if (stopping && (all_idle() || now >= stop_by_.load())) return;
    if (retiring_ && all_idle() && close_inbox_if_empty()) break;
    if (!stopping) mind_line(scheduler);
    mind_stray_bytes(scheduler);
    if (now >= next_stats_) publish_stats(scheduler);

    if (const auto turn = scheduler.next()) {
      allow_lateness(spare_time_.lateness_allowed(now));
      make_exchange(scheduler, *turn);
    } else if (!stopping || !all_idle()) {
      const Instant until = std::min(scheduler.wake_at(), now + kLongestIdle);
      if (until > now + kStatsPeriod) publish_stats(scheduler, until);
      bus_.line.idle(until);
      spare_time_.rested(now, system_clock().now());
    }
  }
  // The next worker knows nothing of replies that are still owed.
  next_turn_by_ = std::max(scheduler.quiet_at(), system_clock().now()) + kStepAllowance;
  bus_.waiter.wait_until_ready(-1, 0, scheduler.quiet_at());
}

bool PortWorker::all_idle() const { return std::ranges::all_of(devices_, &Device::idle); }

bool PortWorker::close_inbox_if_empty() {
  const std::scoped_lock lock(mutex_);
  inbox_closed_ = inbox_.empty();
  return inbox_closed_;
}

void PortWorker::take_commands() {
  std::vector<std::pair<std::string, Command>> commands;
  {
    const std::scoped_lock lock(mutex_);
    commands.swap(inbox_);
    has_commands_ = false;
  }
  for (auto& addressed : commands) {
    const auto is_its_device = [&addressed](const Device& device) { return device.config().name == addressed.first; };
    std::ranges::find_if(devices_, is_its_device)->submit(std::move(addressed.second));
  }
}

void PortWorker::mind_line(Scheduler& scheduler) {
  Line& line = bus_.line;
  if (line.ensure_open()) {
    connection_.follow(line.opens(), line.now());
    if (mind_refused_settings(scheduler) || state_ != PortState::down) return;
    set_state(PortState::up, "");
    scheduler.port_up();
  } else if (!line.open_problem().empty() && line.open_problem() != problem_ && stop_by_.load() == kNever) {
    set_state(PortState::down, line.open_problem());
    scheduler.port_down({FaultKind::port_down, fmt::format("port {} is down", config_->name)});
  }
}

/// True while the port refuses a device's serial setting. Devices with other settings go on.
bool PortWorker::mind_refused_settings(Scheduler& scheduler) {
  if (!bus_.line.has_refusals() && !setting_is_refused_) return false;
  std::string problem;
  size_t refused = 0;
  for (const Device& device : devices_) {
    const std::string refusal = bus_.line.refusal_of(device.endpoint().serial);
    if (!refusal.empty() && ++refused == 1) problem = refusal;
  }
  const bool was_refused = std::exchange(setting_is_refused_, refused > 0);
  if (refused == 0 && was_refused && state_ == PortState::faulty) set_state(PortState::up, "");
  const PortState state = refused == devices_.size() ? PortState::down : PortState::faulty;
  if (refused > 0 && (state != state_ || problem != problem_)) {
    set_state(state, problem);
    if (state == PortState::down) scheduler.port_down({FaultKind::port_down, problem});
  }
  return refused > 0;
}

void PortWorker::mind_stray_bytes(Scheduler& scheduler) {
  const uint64_t stray_bytes = bus_.line.stray_bytes();
  if (stray_bytes - stray_bytes_seen_ < kFewestBytesOfFrame) return;
  stray_bytes_seen_ = stray_bytes;
  scheduler.heard_stray_frame();
}

TimedOutcome PortWorker::exchange_with_care(const Scheduler::Turn& turn) {
  Line& line = bus_.line;
  if (!line.is_connection()) return bus_.master.exchange(turn.endpoint, *turn.request);
  if (connection_.before_request(line.now())) line.renew();
  const uint64_t heard_before = line.bytes_heard();
  TimedOutcome exchange = bus_.master.exchange(turn.endpoint, *turn.request);
  connection_.follow(line.opens(), line.now());
  if (connection_.after_exchange(line.bytes_heard() > heard_before, turn.is_probe, line.now())) line.renew();
  return exchange;
}

void PortWorker::allow_lateness(Duration lateness) {
  if (std::exchange(lateness_, lateness) == lateness) return;
  // To the kernel, 0 means its usual 50 us.
  ::prctl(PR_SET_TIMERSLACK, static_cast<unsigned long>(std::max<Duration>(lateness, 1ns) / 1ns));
}

void PortWorker::make_exchange(Scheduler& scheduler, const Scheduler::Turn& turn) {
  next_turn_by_ = next_turn_by_.load() + longest_exchange(turn.endpoint);
  const bool traces = spdlog::should_log(spdlog::level::trace);
  if (traces != bus_.master.traces()) bus_.master.set_tracer(traces ? log_tracer(config_->name) : Tracer{});
  const uint64_t stray_before = bus_.line.stray_bytes();
  TimedOutcome exchange = exchange_with_care(turn);
  // The glitches of many exchanges must not add up to a frame.
  if (bus_.line.stray_bytes() - stray_before < kFewestBytesOfFrame) stray_bytes_seen_ = bus_.line.stray_bytes();
  if (!exchange.outcome && exchange.outcome.error().kind == FaultKind::babble) {
    babbles_in_a_row_ = std::min(babbles_in_a_row_ + 1, kBabblesToFaulty);
    if (babbles_in_a_row_ == kBabblesToFaulty && state_ == PortState::up)
      set_state(PortState::faulty, exchange.outcome.error().detail);
  } else if (exchange.outcome || exchange.outcome.error().kind != FaultKind::corrupt) {
    babbles_in_a_row_ = 0;
    if (state_ == PortState::faulty && !setting_is_refused_) set_state(PortState::up, "");
  }
  scheduler.complete(std::move(exchange.outcome), exchange.reply_time);
  // A connection can die in silence. One silent device is no sign of that, but all of them are.
  if (scheduler.take_newly_offline() && config_->line.tcp) scheduler.poll_slow_devices_now();
  if (scheduler.take_all_failing() && config_->line.tcp && connection_.when_all_devices_fail()) bus_.line.renew();
}

void PortWorker::set_state(PortState state, const std::string& problem) {
  if (state == PortState::up) {
    spdlog::info("port {}: up", config_->name);
  } else {
    spdlog::error("port {}: {}: {}", config_->name, to_string(state), problem);
  }
  state_ = state;
  problem_ = problem;
  next_stats_ = {};
}

void PortWorker::publish_stats(const Scheduler& scheduler, Instant rests_until) {
  next_stats_ = system_clock().now() + kStatsPeriod;
  const std::scoped_lock lock(mutex_);
  if (!stats_) {
    stats_ = PortStats{.name = config_->name, .counting_since = system_clock().now()};
    for (const DeviceConfig& device : config_->devices) stats_->devices.push_back({device.name});
  }
  stats_->state = state_;
  stats_->problem = problem_;
  stats_->stray_bytes = bus_.line.stray_bytes();
  stats_->reopens = std::max<uint64_t>(bus_.line.opens(), 1) - 1;
  stats_->counted_at = system_clock().now();
  stats_->rests_until = rests_until;
  stats_->counters = {};
  for (size_t index = 0; index < devices_.size(); ++index) {
    stats_->devices[index].online = devices_[index].online();
    stats_->devices[index].counters = scheduler.counters(index);
    stats_->counters += scheduler.counters(index);
  }
}

}  // namespace penstock
