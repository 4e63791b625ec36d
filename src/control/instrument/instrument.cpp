#include "control/instrument/instrument.h"

#include <spdlog/spdlog.h>

#include "control/quality/quality_judge.h"
#include "drivers/interface/step_request.h"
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
  memory.place = place_of(config);
  return memory;
}

}  // namespace

Instrument::Instrument(const DeviceConfig& device, std::unique_ptr<Driver> its_driver, const Clock& its_clock,
                       Reporter& reporter, DeviceMemory restored, AddressTaken is_taken)
    : reporter_(reporter),
      memory_(fitted(std::move(restored), device)),
      config(device),
      driver(std::move(its_driver)),
      clock(its_clock),
      alarms(config, clock, reporter, memory_),
      sensor(config, clock, reporter, memory_),
      corrections(config, clock, reporter, memory_, std::bind_front(&DeviceAlarms::lowest_limit, &alarms)),
      guard(config, clock),
      placement(config, reporter, memory_, corrections, std::move(is_taken)),
      clean_up(config, reporter, memory_, placement) {
  corrections.begin(placement.endpoint().address);
  if (!clean_up.resume(*driver)) sensor.lose_track();
  // Else the limit alarms keep their state until the first poll tells what the instrument is doing.
  if (sensor.is_out()) alarms.suppress_limits(false);
  show_upkeep_alarms();
}

void Instrument::set_availability(const Availability& availability) {
  if (availability.online) {
    spdlog::log(health_ == Health::offline ? spdlog::level::info : spdlog::level::debug, "{}: online", config.name);
  } else {
    spdlog::warn("{}: offline: {}", config.name, availability.detail);
  }
  health_ = availability.online ? Health::online : Health::offline;
  reporter_.availability(availability);
  for (const JobKind kind : {JobKind::command, JobKind::procedure, JobKind::upkeep}) wake(kind);
}

void Instrument::wake(JobKind kind) const {
  if (Channel* channel = channels_.at(static_cast<size_t>(kind))) channel->wake();
}

void Instrument::show_doubts() {
  const auto doubt = sensor.doubt();
  // While the sensor settles, each limit alarm ends its suppression by itself.
  if (doubt != Doubt::settling) alarms.suppress_limits(doubt && suppresses_limits({*doubt}));
  show_upkeep_alarms();
}

void Instrument::show_upkeep_alarms() {
  alarms.show_unfinished(sensor.unfinished());
  alarms.show_suspended(corrections.why_suspended(), corrections.take_newly_suspended());
}

void Instrument::confirm_sensor_back() {
  // One that is owed to another instrument is given up.
  if (!clean_up.is_owed()) clean_up.settle();
  sensor.confirm_back();
  // Slow points would go on repeating what they read in the standard.
  driver->read_all_points_again();
  show_doubts();
}

void Instrument::publish_settings() {
  if (!settings.values() && !driver->catalog()->settings.empty()) return;
  std::vector<SettingValue> values = settings.values().value_or(std::vector<SettingValue>{});
  for (SettingValue& limit : alarms.limits()) values.push_back(std::move(limit));
  reporter_.settings(clock.wall(), values);
}

void Instrument::read_settings_again() {
  settings.mark_stale();
  wake(JobKind::upkeep);
}

void Instrument::audit(const Command& command, const std::string& name, Value old_value, Value new_value,
                       const Result& result) {
  const Value* held = result.done() ? nullptr : find_field(result.fields, "value");
  reporter_.audit({clock.wall(), command.id, command.action, name, std::move(old_value), std::move(new_value),
                   result.status, result.message(), command.signature, held != nullptr ? *held : Value()});
}

Task<Attempt<Fingerprint>> Instrument::verify_corrections(Channel& channel, std::vector<std::string> further_settings) {
  const auto catalog = driver->catalog();
  const std::vector<std::string> names = corrections.settings_to_verify(*catalog, std::move(further_settings));
  auto found = co_await driver->read_fingerprint(channel, names);
  corrections.verify(found, *catalog);
  co_return found;
}

Task<Checked<WritePlan>> Instrument::plan_step(Channel& channel, const WriteStep& step, const ProcedureInfo* procedure,
                                               const Arguments* arguments) const {
  const auto composed = compose_request(step, {config.secrets, procedure, arguments});
  if (!composed) co_return tl::unexpected(composed.error());
  const auto request = co_await keep_other_bits(channel, step, *composed);
  if (!request) co_return tl::unexpected(to_error(request.error()));
  Checked<WritePlan> plan = co_await driver->plan_raw_write(channel, *request);
  Checked<void> allowed = plan ? guard.check_limits(*plan) : tl::unexpected(plan.error());
  if (allowed) co_return plan;
  if (request->is_secret && allowed.error().code == ErrorCode::out_of_range)
    allowed.error().message = "a write with a secret does not keep to the bus map's limits";
  co_return tl::unexpected(allowed.error());
}

Task<Checked<Finished>> Instrument::rouse(Channel& channel) const {
  if (!config.model->profile) co_return Finished{};
  const Request read = driver->poll_plan().front().request;
  const Outcome answer = co_await channel.exchange(read);
  if (!is_sign_of_life(answer)) co_return tl::unexpected(to_error(answer.error()));
  co_return Finished{};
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
  const Receipt receipt = reporter_.remember(memory_);
  const Instant give_up = channel.now() + kLongestStore;
  while (*receipt == Storing::pending && channel.now() < give_up) co_await channel.sleep_for(5ms);
  co_return *receipt == Storing::stored;
}

Task<Checked<Finished>> Instrument::await_online(Channel& channel, const Command& command) {
  while (health_ == Health::unknown && channel.now() < command.deadline) co_await channel.sleep_until(command.deadline);
  if (channel.now() >= command.deadline) co_return refuse(ErrorCode::expired, "it expired before it could begin");
  if (health_ == Health::offline) co_return refuse(ErrorCode::offline, "the device is offline");
  co_return Finished{};
}

}  // namespace penstock
