#include "control/device.h"

#include <spdlog/spdlog.h>

#include "control/procedures/correction_procedures.h"
#include "model/pooled.h"

namespace penstock {
namespace {

/// Commands wait until a device is known to be online or offline, which must not take three long intervals.
constexpr Duration kFirstPollRetry = 3s;
constexpr Duration kUpkeepRetry = 5s;
/// Settings are read again after this long for each of them, to catch changes that no flag tells of.
constexpr Duration kRefreshForEachSetting = 4s;
constexpr Duration kShortestRefresh = 1min;
/// Some instruments never answer for their identity, and each try holds up the line.
constexpr Duration kLongestIdentityRetry = 1h;

std::string offline_reason(FaultKind kind) {
  switch (kind) {
    case FaultKind::corrupt: return "corrupt_frames";
    case FaultKind::echo: return "echo";
    case FaultKind::babble: return "port_faulty";
    case FaultKind::port_down: return "port_down";
    default: return "no_response";
  }
}

Permission needed_for(Action action) {
  if (action == Action::read_registers || action == Action::write_registers) return Permission::service;
  return action == Action::get || action == Action::acknowledge ? Permission::none : Permission::operate;
}

}  // namespace

Catalog offered_catalog(const DeviceConfig& config, const Catalog& instrument) {
  Catalog catalog = instrument;
  std::erase_if(catalog.points, [](const PointInfo& point) { return point.is_hidden; });
  catalog.alarms = alarms_of(config);
  for (SettingInfo& limit : limit_settings_of(config)) catalog.settings.push_back(std::move(limit));
  for (Procedure& own : correction_procedures(instrument)) catalog.procedures.push_back(std::move(own.info));
  return catalog;
}

Device::Device(const DeviceConfig& config, std::unique_ptr<Driver> driver, const Clock& clock, Reporter& reporter,
               DeviceMemory memory, AddressTaken address_taken, Duration announce_after)
    : reporter_(reporter),
      instrument_(config, std::move(driver), clock, reporter, std::move(memory), std::move(address_taken)),
      queue_(instrument_),
      procedures_(instrument_, queue_),
      filter_(config.publish, config.interval),
      announce_after_(announce_after),
      catalog_(instrument_.driver->catalog()) {}

void Device::submit(Command command) {
  if (stopping_) return instrument_.finish(command, Result::of(Status::aborted, *stopping_));
  Checked<void> admitted = require_permission(config().commands, needed_for(command.action), to_string(command.action));
  if (admitted && instrument_.clock.now() >= command.deadline)
    admitted = refuse(ErrorCode::expired, "it expired before it could begin");
  if (admitted && is_write(command.action)) admitted = procedures_.check_free();
  if (!admitted) return instrument_.finish(command, Result::rejected(admitted.error()));

  switch (command.action) {
    case Action::get:
    case Action::set:
    case Action::read_registers:
    case Action::write_registers: return queue_.add(std::move(command));
    case Action::run:
    case Action::resume:
    case Action::abort: return procedures_.take(std::move(command));
    default: return act_on_alarm(command);
  }
}

void Device::act_on_alarm(const Command& command) {
  const auto carried_out = instrument_.alarms.annunciator().carry_out(command);
  Result result = carried_out ? Result() : Result::rejected(carried_out.error());
  if (command.action == Action::acknowledge && command.name == own_alarm_name(config(), kCalibrationUnfinishedAlarm)) {
    const bool was_unfinished = !instrument_.sensor.unfinished().empty();
    instrument_.confirm_sensor_back();
    if (was_unfinished) {
      result.add_message(instrument_.sensor.unfinished().empty()
                             ? "the sensor is taken to be back in the process"
                             : "the alarm stays, as a calibration is still under way");
    }
  }
  if (command.action == Action::acknowledge && command.name.empty() && !instrument_.sensor.unfinished().empty()) {
    result.add_message(fmt::format("once the sensor is back in the process, acknowledge {} by name",
                                   own_alarm_name(config(), kCalibrationUnfinishedAlarm)));
  }
  if (carried_out) instrument_.audit(command, command.name, {}, {}, result);
  instrument_.finish(command, result);
  instrument_.wake(JobKind::timers);
}

void Device::wind_down(const Error& reason) {
  stopping_ = reason;
  queue_.drop_waiting(reason);
  procedures_.stop(reason);
}

void Device::cut_short(const Error& reason) {
  queue_.cut_short(reason);
  procedures_.cut_short(reason);
}

Task<Attempt<Finished>> Device::poll(Channel& channel) {
  const bool began_in_procedure = procedures_.is_calibrating_instrument();
  Corrections& corrections = instrument_.corrections;
  Attempt<PollResult> polled = co_await instrument_.driver->poll(channel);
  if (!polled) {
    // A command that is moving it does its own looking.
    if (!queue_.has_writes()) instrument_.placement.look_elsewhere();
    if (instrument_.health() == Health::unknown) channel.ask_for_poll(channel.now() + kFirstPollRetry);
    corrections.verify_soon();
    instrument_.alarms.poll_failed();
    reporter_.poll_failed();
    co_return tl::unexpected(std::move(polled.error()));
  }
  if (!polled->ts) polled->ts = instrument_.clock.wall();
  if (polled->settings_changed || polled->activity == Activity::calibrating) corrections.verify_soon();
  if (corrections.verification_due()) co_await instrument_.verify_corrections(channel);
  accept(*polled, began_in_procedure || procedures_.is_calibrating_instrument());
  co_return Finished{};
}

void Device::accept(const PollResult& polled, bool own_doing) {
  const WallTime ts = *polled.ts;
  if (!online()) instrument_.set_availability({.ts = ts, .online = true});
  instrument_.placement.found();
  if (auto catalog = instrument_.driver->catalog(); catalog != catalog_) {
    catalog_ = std::move(catalog);
    identity_stale_ = true;
    instrument_.settings.clear();
  }
  if (polled.settings_changed || identity_stale_) instrument_.read_settings_again();
  if (endpoint_in_info_ && *endpoint_in_info_ != endpoint()) publish_info();

  SensorWatch& sensor = instrument_.sensor;
  Corrections& corrections = instrument_.corrections;
  sensor.observe(polled, *catalog_, own_doing);
  if (polled.recalibrating && !own_doing) corrections.suspend_for_keypad();
  const std::optional<Doubt> whereabouts = sensor.doubt();
  corrections.observe(polled, *catalog_, !whereabouts);
  const Reading reading =
      judge_.judge(polled, catalog_, ts, {whereabouts, &corrections.all(), corrections.unverified()});

  instrument_.tell_reading_listener(reading, polled.activity);
  publish(reading, false);
  instrument_.show_doubts();
  const bool excused = whereabouts && suppresses_limits({*whereabouts}) && !sensor.cleaning_overdue();
  instrument_.alarms.observe(reading, polled.alarms, excused);
}

void Device::went_offline(const Fault& cause) {
  const WallTime ts = instrument_.clock.wall();
  instrument_.set_availability({ts, false, offline_reason(cause.kind), cause.detail});
  instrument_.driver->forget();
  instrument_.corrections.verify_soon();
  identity_stale_ = true;
  if (!endpoint_in_info_) publish_info();
  const Reading last{ts, catalog_, std::vector(catalog_->points.size(), Sample::bad("no_response"))};
  publish(last, true);
  instrument_.alarms.went_offline(cause.detail);
}

void Device::publish(const Reading& reading, bool always) {
  const auto offer = [&](const Reading& shown) {
    reporter_.polled({shown, config().interval, instrument_.alarms.bounds()});
    if (!config().publish.readings) return;
    if (filter_.admit(shown, instrument_.clock.now()) || always) reporter_.reading(shown);
  };
  config().points.empty() ? offer(reading) : offer(shown_.of(reading));
}

void Device::publish_info() {
  const DeviceConfig& device = config();
  endpoint_in_info_ = endpoint();
  // Until it has answered, there is no telling how it is set.
  const Catalog& catalog = online() ? *catalog_ : device.model->catalog;
  reporter_.info({instrument_.clock.wall(), device.model->name, device.model->description, endpoint(), device.interval,
                  device.commands, device.limits, identity_, pooled(offered_catalog(device, catalog)), device.title,
                  device.publish.summary, device.publish.readings});
}

Task<> Device::serve(JobKind kind, Channel& channel) {
  instrument_.attach(kind, channel);
  switch (kind) {
    case JobKind::command: return queue_.serve(channel);
    case JobKind::procedure: return procedures_.serve(channel);
    case JobKind::upkeep: return keep_up(channel);
    default: return keep_time(channel);
  }
}

Task<> Device::keep_time(Channel& channel) {
  instrument_.alarms.keep_time();
  if (announce_after_ > 0s) co_await channel.sleep_for(announce_after_);
  instrument_.alarms.annunciator().announce_quiet_alarms();
  for (;;) {
    const Instant next = instrument_.alarms.keep_time();
    co_await channel.sleep_until(next);
  }
}

Task<> Device::keep_up(Channel& channel) {
  SettingsCache& cache = instrument_.settings;
  Duration retry = kUpkeepRetry;
  Duration identity_retry = kUpkeepRetry;
  Instant identify_at = kNever;
  for (Instant refresh_at = kNever;;) {
    while (!online()) co_await channel.sleep_until(kNever);
    if (const bool is_first_try = std::exchange(identity_stale_, false); is_first_try || channel.now() >= identify_at) {
      auto identity = co_await instrument_.driver->read_identity(channel);
      identity_retry = is_first_try ? kUpkeepRetry : std::min(identity_retry * 2, kLongestIdentityRetry);
      identify_at = identity ? kNever : channel.now() + identity_retry;
      if (!identity && !is_first_try) continue;
      identity_ = std::move(identity).value_or(Fields());
      publish_info();
    } else if (cache.stale() || channel.now() >= refresh_at) {
      cache.begin_full_read();
      auto values = co_await instrument_.driver->read_settings(channel);
      const auto count = static_cast<int>(catalog_->settings.size());
      const Duration refresh = std::max(kShortestRefresh, kRefreshForEachSetting * count);
      refresh_at = count == 0 ? kNever : channel.now() + (values ? refresh : retry);
      retry = values ? kUpkeepRetry : std::min(retry * 2, refresh);
      if (values && cache.end_full_read(*std::move(values))) instrument_.publish_settings();
    } else {
      co_await channel.sleep_until(std::min(refresh_at, identify_at));
    }
  }
}

}  // namespace penstock
