#include "control/setting_writer.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "model/text.h"

namespace penstock {
namespace {

/// Up to this many settings, a write is followed by reading them all, as one may depend on another.
constexpr size_t kFewSettings = 32;

Verdict unsettled(const Fault& fault) {
  return Verdict::of(Status::unknown, ErrorCode::verify_failed,
                     "it may have been written, but cannot be read back: " + fault.detail);
}

/// For a write that the instrument certainly did not act on.
Verdict not_written(const Fault& fault) {
  return Verdict::of(fault.kind == FaultKind::refused ? Status::failed : Status::rejected, to_error(fault));
}

}  // namespace

Error no_such_setting(const Instrument& instrument, const std::string& name) {
  const auto catalog = instrument.driver->catalog();
  if (find_named(catalog->points, name) != nullptr) {
    return {ErrorCode::unknown_name,
            fmt::format("{} is a measured point and not a setting; see the reading topic", name)};
  }
  std::vector<std::string> names = names_of(catalog->settings);
  for (std::string& limit : names_of(instrument.alarms.limits())) names.push_back(std::move(limit));
  return {ErrorCode::unknown_name, fmt::format("there is no setting {}{}", quote(name), did_you_mean(name, names))};
}

Task<Verdict> SettingWriter::run() {
  const std::vector<SettingInfo> limits = limit_settings_of(instrument_.config);
  const std::vector<SettingValue> present = instrument_.alarms.limits();
  const SettingInfo* limit = find_named(limits, name_);
  const Value old_value =
      limit != nullptr ? find_named(present, name_)->value : instrument_.settings.known_value(name_);
  new_value_ = wanted_.raw ? Value(*wanted_.raw) : wanted_.value;
  Task<Verdict> setting = limit != nullptr ? set_alarm_limit(*limit) : set_in_instrument();
  Verdict verdict = co_await setting;
  if (verdict.status != Status::rejected) instrument_.audit(command_, name_, old_value, new_value_, verdict);
  co_return verdict;
}

Verdict SettingWriter::cut_short() const {
  if (!write_begun_) return Verdict::of(Status::aborted, ErrorCode::interrupted, "stopped before anything was written");
  Verdict verdict = Verdict::of(Status::unknown, ErrorCode::interrupted, "stopped before the write was confirmed");
  instrument_.audit(command_, name_, instrument_.settings.known_value(name_), new_value_, verdict);
  return verdict;
}

Checked<void> SettingWriter::check_limits_and_budget(std::optional<double> value) {
  const DeviceConfig& config = instrument_.config;
  if (const auto limits = config.limits.find(name_); limits != config.limits.end()) {
    if (!value) {
      return refuse(
          ErrorCode::scale_unknown,
          fmt::format("{} has limits in the bus map, and without a sure scale it cannot be held to them", name_));
    }
    if (!limits->second.contains(*value)) {
      return refuse(ErrorCode::out_of_range, fmt::format("{} is outside the bus map's limits for {}: {}", *value, name_,
                                                         to_string(limits->second)));
    }
  }
  if (const Duration wait = instrument_.budget.wait_for(name_, channel_.now()); wait > 0s) {
    return refuse(ErrorCode::rate_limited, fmt::format("{} has had its max_writes_per_hour of {}; try again in {}",
                                                       name_, config.max_writes_per_hour,
                                                       format_duration(std::chrono::ceil<std::chrono::seconds>(wait))));
  }
  return {};
}

Task<Verdict> SettingWriter::set_alarm_limit(const SettingInfo& setting) {
  const auto limit = as_number(wanted_.value);
  if (!limit) co_return Verdict::rejected(ErrorCode::bad_request, name_ + " takes a number as value");
  if (!setting.range.contains(*limit)) {
    co_return Verdict::rejected(ErrorCode::out_of_range, name_ + " takes " + to_string(setting.range));
  }
  if (const auto allowed = check_limits_and_budget(limit); !allowed) co_return Verdict::rejected(allowed.error());
  instrument_.budget.spend(name_, channel_.now());
  instrument_.alarms.move_limit(name_, *limit);
  instrument_.publish_settings();
  const SettingValue moved{name_, *limit, setting.unit};
  Verdict verdict = Verdict::with_value(moved);
  verdict.fields.emplace_back(
      "message",
      std::string("this limit is the gateway's; the instrument's display, relays and outputs are unchanged"));
  co_return verdict;
}

Task<Verdict> SettingWriter::set_in_instrument() {
  const auto online = co_await instrument_.await_online(channel_, command_);
  const auto catalog = instrument_.driver->catalog();
  const SettingInfo* setting = find_named(catalog->settings, name_);
  if (find_named(instrument_.config.model->catalog.settings, name_) == nullptr || (online && setting == nullptr)) {
    co_return Verdict::rejected(no_such_setting(instrument_, name_));
  }
  if (!online) co_return Verdict::rejected(online.error());
  if (!setting->write) co_return Verdict::rejected(ErrorCode::not_allowed, name_ + " can only be read");
  const auto permitted = require_permission(instrument_.config.commands, *setting->write, name_);
  if (!permitted) co_return Verdict::rejected(permitted.error());

  const auto plan = co_await instrument_.driver->plan_write(channel_, name_, wanted_);
  if (!plan) co_return Verdict::rejected(plan.error());
  if (const auto allowed = check_limits_and_budget(plan->limited_value); !allowed)
    co_return Verdict::rejected(allowed.error());
  new_value_ = plan->result.value;

  const Endpoint& endpoint = instrument_.endpoint;
  const bool moves = plan->new_address.value_or(endpoint.address) != endpoint.address ||
                     plan->new_baud.value_or(endpoint.serial.baud) != endpoint.serial.baud;
  Task<Verdict> writing = moves ? relocate(*plan) : write_and_verify(*plan);
  Verdict verdict = co_await writing;
  if (verdict.status != Status::rejected) co_await refresh_settings(*plan, verdict.done());
  co_return verdict;
}

Task<Outcome> SettingWriter::write(const WritePlan& plan) {
  write_begun_ = true;
  instrument_.driver->note_write(plan.write, channel_.now());
  // A lost acknowledgement is settled by a read and not by writing again, which wears the memory.
  const Outcome outcome = co_await channel_.exchange(plan.write, Repeat::never, command_.deadline);
  instrument_.driver->note_write(plan.write, channel_.now());
  if (outcome || outcome.error().may_have_acted) instrument_.budget.spend(name_, channel_.now());
  co_return outcome;
}

Task<Attempt<bool>> SettingWriter::reads_back(const WritePlan& plan, Duration patience) {
  const Instant give_up = channel_.now() + patience;
  for (;;) {
    const bool last_try = channel_.now() >= give_up;
    const Outcome words = co_await channel_.exchange(plan.read_back);
    const auto same = [&plan](uint16_t read, uint16_t written) { return ((read ^ written) & plan.mask) == 0; };
    if (words && std::ranges::equal(*words, plan.write.words, same)) co_return true;
    if (!words && channel_.now() >= give_up) co_return tl::unexpected(words.error());
    if (last_try) co_return false;
    co_await channel_.sleep_for(kSettlePoll);
  }
}

Task<Verdict> SettingWriter::write_and_verify(const WritePlan& plan) {
  for (int attempt = 0;; ++attempt) {
    const Outcome ack = co_await write(plan);
    if (!ack && !ack.error().may_have_acted) {
      co_return attempt == 0 ? not_written(ack.error()) : Verdict::of(Status::failed, to_error(ack.error()));
    }
    const auto holds = co_await reads_back(plan, kSettleTime);
    if (!holds) co_return unsettled(holds.error());
    if (!ack && ack.error().kind == FaultKind::wrong_ack) {
      co_return Verdict::of(*holds ? Status::unknown : Status::failed, ErrorCode::verify_failed,
                            ack.error().detail + "; check the instrument's settings");
    }
    if (*holds) co_return Verdict::with_value(plan.result);
    if (!ack && ack.error().kind == FaultKind::refused) co_return Verdict::of(Status::failed, to_error(ack.error()));
    if (ack || attempt >= instrument_.endpoint.retries) {
      co_return Verdict::of(Status::failed, ErrorCode::verify_failed,
                            fmt::format("the write was {}, and {} does not read back as {}",
                                        ack ? "acknowledged" : "not acknowledged", name_, to_text(new_value_)));
    }
  }
}

Task<Attempt<bool>> SettingWriter::reads_back_at(const BusPosition& location, const WritePlan& plan) {
  Endpoint there = instrument_.endpoint;
  there.address = location.address;
  there.serial.baud = location.baud;
  channel_.set_detour(there);
  const Outcome words = co_await channel_.exchange(plan.read_back);
  channel_.set_detour(std::nullopt);
  if (!words) co_return tl::unexpected(words.error());
  co_return *words == plan.write.words;
}

Task<Verdict> SettingWriter::relocate(const WritePlan& plan) {
  const DeviceConfig& config = instrument_.config;
  const BusPosition from{instrument_.endpoint.address, instrument_.endpoint.serial.baud};
  const BusPosition to{plan.new_address.value_or(from.address), plan.new_baud.value_or(from.baud)};
  if (instrument_.address_taken(to.address)) {
    co_return Verdict::rejected(ErrorCode::not_allowed,
                                fmt::format("another device on this port has address {}", to.address));
  }
  if (to.address != from.address) {
    const auto stranger = co_await reads_back_at(to, plan);
    if (stranger || stranger.error().kind == FaultKind::refused) {
      co_return Verdict::rejected(ErrorCode::not_allowed,
                                  fmt::format("something already answers at address {}", to.address));
    }
  }

  // On disk first, so that the instrument is looked for in both places whenever the gateway may die.
  auto& relocation = instrument_.memory.relocation;
  const std::optional<Relocation> before = relocation;
  const BusPosition mapped{config.endpoint.address, config.endpoint.serial.baud};
  relocation = Relocation{mapped, from, to};
  const bool stored = co_await instrument_.store_memory(channel_);
  Verdict verdict = Verdict::rejected(ErrorCode::interrupted, "the new location cannot be stored, so it would be lost");
  if (stored) {
    const Outcome ack = co_await write(plan);
    if (ack || ack.error().may_have_acted) {
      const auto arrived = co_await reads_back_at(to, plan);
      if (arrived.value_or(false)) {
        relocation = Relocation{mapped, to, {}};
        instrument_.move_to(to);
        instrument_.reporter.remember(instrument_.memory);
        spdlog::warn("{}: now at address {} and {} baud; put that in the bus map", config.name, to.address, to.baud);
        co_return Verdict::with_value(plan.result);
      }
      // It may move only at its next start, so both places stay on record unless it plainly ignored the write.
      const auto stayed = co_await reads_back_at(from, plan);
      if (!stayed) co_return unsettled(stayed.error());
      if (*stayed) co_return Verdict::with_value(plan.result);
      verdict = Verdict::of(Status::failed, ErrorCode::verify_failed, "it still has its old " + name_);
    } else {
      verdict = not_written(ack.error());
    }
  }
  relocation = before;
  instrument_.move_to(from);
  instrument_.reporter.remember(instrument_.memory);
  co_return verdict;
}

Task<> SettingWriter::refresh_settings(const WritePlan& plan, bool confirmed) {
  if (instrument_.driver->catalog()->settings.size() <= kFewSettings) {
    if (confirmed) instrument_.settings.learn(plan.result);
    instrument_.read_settings_again();
    co_return Finished{};
  }
  std::vector<std::string> changed = plan.affects;
  if (confirmed) {
    instrument_.settings.learn(plan.result);
  } else {
    changed.push_back(name_);
  }
  for (const std::string& name : changed) {
    const auto value = co_await instrument_.driver->read_setting(channel_, name);
    if (!value) {
      instrument_.read_settings_again();
      co_return Finished{};
    }
    instrument_.settings.learn(*value);
  }
  instrument_.publish_settings();
  co_return Finished{};
}

}  // namespace penstock
