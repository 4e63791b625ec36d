#include "control/instrument.h"

#include <spdlog/spdlog.h>

#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kLongestStore = 10s;

/// What was learnt about another instrument under this name must not bend this one's readings.
DeviceMemory fitted(DeviceMemory memory, const DeviceConfig& config) {
  if (!memory.model.empty() && memory.model != config.model->name) {
    spdlog::warn("{}: was a {} before, so its corrections and alarm states are dropped", config.name,
                 printable(memory.model));
    memory = {};
  }
  memory.model = config.model->name;
  return memory;
}

}  // namespace

Instrument::Instrument(const DeviceConfig& device, std::unique_ptr<Driver> its_driver, const Clock& its_clock,
                       Reporter& its_reporter, DeviceMemory restored, AddressTaken is_taken)
    : config(device),
      driver(std::move(its_driver)),
      clock(its_clock),
      reporter(its_reporter),
      memory(fitted(std::move(restored), device)),
      address_taken(std::move(is_taken)),
      alarms(config, clock, reporter, memory),
      budget(config.max_writes_per_hour),
      endpoint(config.endpoint) {
  if (!memory.relocation) return;
  const Relocation& moved = *memory.relocation;
  const bool clashes =
      address_taken(moved.current.address) || (moved.alternative && address_taken(moved.alternative->address));
  if (moved.mapped != BusPosition{endpoint.address, endpoint.serial.baud} || clashes) {
    memory.relocation.reset();
    reporter.remember(memory);
    return;
  }
  move_to(moved.current);
  spdlog::warn("{}: a command moved it to address {} at {} baud; put that in the bus map", config.name,
               endpoint.address, endpoint.serial.baud);
}

void Instrument::wake(Duty duty) const {
  if (Channel* channel = channels_.at(static_cast<size_t>(duty))) channel->wake();
}

std::string_view Instrument::doubt() const {
  if (in_standard || activity == Activity::calibrating) return "calibrating";
  return activity == Activity::cleaning ? "cleaning" : "";
}

void Instrument::set_in_standard(bool moved) {
  in_standard = moved;
  alarms.suppress_limits(!doubt().empty());
}

void Instrument::move_to(const BusPosition& location) {
  endpoint.address = location.address;
  endpoint.serial.baud = location.baud;
}

void Instrument::publish_settings() {
  if (!settings.values() && !driver->catalog()->settings.empty()) return;
  std::vector<SettingValue> values = settings.values().value_or(std::vector<SettingValue>{});
  for (SettingValue& limit : alarms.limits()) values.push_back(std::move(limit));
  reporter.settings(clock.wall(), values);
}

void Instrument::read_settings_again() {
  settings.mark_stale();
  wake(Duty::upkeep);
}

void Instrument::audit(const Command& command, const std::string& name, Value old_value, Value new_value,
                       const Verdict& verdict) {
  reporter.audit({clock.wall(), command.id, command.action, name, std::move(old_value), std::move(new_value),
                  verdict.status, verdict.message()});
}

Task<bool> Instrument::store_memory(Channel& channel) {
  const Receipt receipt = reporter.remember(memory);
  const Instant give_up = channel.now() + kLongestStore;
  while (*receipt == Storing::pending && channel.now() < give_up) co_await channel.sleep_for(5ms);
  co_return *receipt == Storing::stored;
}

Task<Checked<Finished>> Instrument::await_online(Channel& channel, const Command& command) {
  while (health == Health::unknown && channel.now() < command.deadline) co_await channel.sleep_until(command.deadline);
  if (channel.now() >= command.deadline) co_return refuse(ErrorCode::expired, "it expired before it could begin");
  if (health == Health::offline) co_return refuse(ErrorCode::offline, "the device is offline");
  co_return Finished{};
}

}  // namespace penstock
