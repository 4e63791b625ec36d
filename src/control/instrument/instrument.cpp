#include "control/instrument/instrument.h"

#include <spdlog/spdlog.h>

#include "control/quality/quality_judge.h"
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
      sensor(config, clock, reporter, memory),
      corrections(config, clock, reporter, memory, std::bind_front(&DeviceAlarms::lowest_limit, &alarms)),
      guard(config, clock),
      endpoint(config.endpoint) {
  resume_relocation();
  corrections.begin(endpoint.address);
  resume_unfinished_procedure();
  // Else the limit alarms keep their state until the first poll tells what the instrument is doing.
  if (sensor.is_out()) alarms.suppress_limits(false);
  alarms.show_unfinished(sensor.unfinished());
  alarms.show_suspended(corrections.why_suspended(), corrections.take_newly_suspended());
}

void Instrument::resume_relocation() {
  if (!memory.relocation) return;
  const Relocation& moved = *memory.relocation;
  const bool clashes =
      address_taken(moved.current.address) || (moved.alternative && address_taken(moved.alternative->address));
  if (moved.mapped != BusPosition{endpoint.address, endpoint.serial.baud} || clashes) {
    memory.relocation.reset();
    reporter.remember(memory);
    return;
  }
  endpoint.address = moved.current.address;
  endpoint.serial.baud = moved.current.baud;
  spdlog::warn("{}: a command moved it to address {} at {} baud; put that in the bus map", config.name,
               endpoint.address, endpoint.serial.baud);
}

void Instrument::resume_unfinished_procedure() {
  if (!memory.unfinished) return;
  const Facts here = site_of(config, endpoint.address);
  Facts& site = memory.unfinished->instrument.site;
  if (site.empty()) {
    // The first format of the state tells neither the place nor where the sensor is.
    const Procedure* procedure = driver->procedure(memory.unfinished->name);
    const auto* body = procedure != nullptr ? std::get_if<InstrumentSteps>(&procedure->body) : nullptr;
    if (body != nullptr && body->kind == ProcedureKind::calibration) sensor.lose_track();
    site = here;
    // No procedure can have begun under this entry of the map, so it has been changed.
    if (config.commands == Permission::none) site[std::string(kAddressFact)] = "unknown";
    reporter.remember(memory);
  }
  const std::string change = what_changed(site, here);
  if (change.empty()) return;
  spdlog::error(
      "{}: {} was interrupted, and since then {}. Nothing is written to this instrument; see to it that the "
      "other one is measuring",
      config.name, printable(memory.unfinished->name), printable(change));
  sensor.lose_track();
}

void Instrument::wake(JobKind kind) const {
  if (Channel* channel = channels_.at(static_cast<size_t>(kind))) channel->wake();
}

void Instrument::show_doubts() {
  const auto doubt = sensor.doubt();
  // While the sensor settles, each limit alarm ends its suppression by itself.
  if (doubt != Doubt::settling) alarms.suppress_limits(doubt && suppresses_limits({*doubt}));
  alarms.show_unfinished(sensor.unfinished());
  alarms.show_suspended(corrections.why_suspended(), corrections.take_newly_suspended());
}

void Instrument::confirm_sensor_back() {
  if (memory.unfinished && !owes_clean_up()) {
    memory.unfinished.reset();
    reporter.remember(memory);
  }
  sensor.confirm_back();
  // Slow points would go on repeating what they read in the standard.
  driver->read_all_points_again();
  show_doubts();
}

bool Instrument::owes_clean_up() const {
  return memory.unfinished &&
         what_changed(memory.unfinished->instrument.site, site_of(config, endpoint.address)).empty();
}

void Instrument::move_to(const BusPosition& location) {
  endpoint.address = location.address;
  endpoint.serial.baud = location.baud;
  corrections.follow_to(location.address);
}

void Instrument::publish_settings() {
  if (!settings.values() && !driver->catalog()->settings.empty()) return;
  std::vector<SettingValue> values = settings.values().value_or(std::vector<SettingValue>{});
  for (SettingValue& limit : alarms.limits()) values.push_back(std::move(limit));
  reporter.settings(clock.wall(), values);
}

void Instrument::read_settings_again() {
  settings.mark_stale();
  wake(JobKind::upkeep);
}

void Instrument::audit(const Command& command, const std::string& name, Value old_value, Value new_value,
                       const Result& result) {
  const Value* held = result.done() ? nullptr : find_field(result.fields, "value");
  reporter.audit({clock.wall(), command.id, command.action, name, std::move(old_value), std::move(new_value),
                  result.status, result.message(), command.signature, held != nullptr ? *held : Value()});
}

Task<Attempt<Fingerprint>> Instrument::verify_corrections(Channel& channel, std::vector<std::string> further_settings) {
  const auto catalog = driver->catalog();
  const std::vector<std::string> names = corrections.settings_to_verify(*catalog, std::move(further_settings));
  auto found = co_await driver->read_fingerprint(channel, names);
  corrections.verify(found, *catalog);
  co_return found;
}

Task<Outcome> Instrument::write(Channel& channel, const WritePlan& plan, Repeat repeat, Instant expires) {
  driver->note_write(plan.write, clock.now());
  corrections.verify_soon();
  Outcome outcome = co_await channel.exchange(plan.write, repeat, expires);
  driver->note_write(plan.write, clock.now());
  corrections.verify_soon();
  if (outcome || outcome.error().may_have_acted) guard.spend(plan);
  co_return outcome;
}

Task<Outcome> Instrument::read_back(Channel& channel, const WritePlan& plan) {
  const Instant give_up = clock.now() + kSettleTime;
  for (;;) {
    const bool last_try = clock.now() >= give_up;
    Outcome words = co_await channel.exchange(plan.read_back);
    if (words ? last_try || plan.is_met_by(*words) : clock.now() >= give_up) co_return words;
    co_await channel.sleep_for(kSettlePoll);
  }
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
