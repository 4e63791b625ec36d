#include "control/commands/setting_writer.h"

#include <fmt/format.h>

#include "control/commands/side_effects.h"
#include "model/text.h"

namespace penstock {
namespace {

/// Up to this many settings, a write is followed by reading them all, as one may depend on another.
constexpr size_t kFewSettings = 32;

Result holding(Result result, const SettingValue& held) {
  result.add_message(
      fmt::format("{} holds {}", held.name, is_null(held.value) ? held.reason : with_unit(held.value, held.unit)));
  result.add_value(held);
  return result;
}

Result on_acknowledgement(const WritePlan& plan) {
  Result result = Result::with_value(plan.result);
  result.add_message("the instrument acknowledged it, and it cannot be read back");
  return result;
}

void keep_value_out_of(Result& result) {
  std::erase_if(result.fields, [](const auto& field) { return field.first == "value"; });
  if (result.error && (result.error->code == ErrorCode::out_of_range || result.error->code == ErrorCode::bad_request))
    result.error->message = "that is not a value which this secret can have";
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

Task<Result> SettingWriter::run() {
  const std::vector<SettingInfo> limits = limit_settings_of(instrument_.config);
  const SettingInfo* limit = find_named(limits, name_);
  if (const SettingInfo* known =
          limit != nullptr ? limit : find_named(instrument_.config.model->catalog.settings, name_)) {
    wanted_.value = in_kind_of(*known, wanted_.value);
    is_secret_ = known->is_secret;
  }
  new_value_ = wanted_.raw ? Value(*wanted_.raw) : wanted_.value;
  Task<Result> setting = limit != nullptr ? set_alarm_limit(*limit) : set_in_instrument();
  Result result = co_await setting;
  if (result.done()) new_value_ = *find_field(result.fields, "value");
  if (is_secret_) keep_value_out_of(result);
  if (result.status != Status::rejected) audit(result);
  co_return result;
}

void SettingWriter::audit(const Result& result) const {
  instrument_.audit(command_, name_, old_value_, is_secret_ ? Value(std::string("(secret)")) : new_value_, result);
}

Result SettingWriter::cut_short() const {
  Result result = Result::cut_short(write_begun_);
  if (write_begun_) audit(result);
  return result;
}

Task<Result> SettingWriter::set_alarm_limit(const SettingInfo& setting) {
  const std::vector<SettingValue> present = instrument_.alarms.limits();
  old_value_ = find_named(present, name_)->value;
  const auto limit = as_number(wanted_.value);
  if (!limit) co_return Result::rejected(ErrorCode::bad_request, name_ + " takes a number as value");
  if (!setting.range.contains(*limit)) {
    co_return Result::rejected(ErrorCode::out_of_range, name_ + " takes " + to_string(setting.range));
  }
  WritePlan plan;
  plan.result = {name_, *limit, setting.unit};
  plan.limited_value = limit;
  const bool moves = !plan.is_met_by(old_value_);
  Checked<void> allowed = instrument_.guard.check_limits(plan);
  if (allowed && moves) allowed = instrument_.guard.check_budget(plan);
  if (!allowed) co_return Result::rejected(allowed.error());
  if (moves) {
    instrument_.guard.spend(plan);
    instrument_.alarms.move_limit(name_, *limit);
    instrument_.corrections.mind_low_alarms();
    instrument_.show_doubts();
  }
  instrument_.publish_settings();
  Result result = Result::with_value(plan.result);
  result.add_message("this limit is the gateway's; the instrument's display, relays and outputs are unchanged");
  co_return result;
}

Checked<void> SettingWriter::check_value(const WritePlan& plan) const {
  const auto asked = as_number(wanted_.value);
  const auto rounded = as_number(plan.result.value);
  if (asked && rounded && plan.step) {
    if (auto near = check_rounding(name_, *asked, *rounded, *plan.step, plan.result.unit); !near) return near;
  }
  return instrument_.guard.check_limits(plan);
}

Task<std::optional<SettingValue>> SettingWriter::find_unchanged(const WritePlan& plan) {
  // A trim is a step of its procedure, which the instrument may be waiting for.
  if (!plan.needless_if_held || command_.action != Action::set) co_return std::nullopt;
  if (plan.held_already) co_return plan.result;
  // Only a value that it is thought to hold is worth a read, so a real change is not slowed.
  if (!plan.is_met_by(instrument_.settings.known_value(name_))) co_return std::nullopt;
  const Outcome words = co_await channel_.exchange(plan.read_back);
  if (!words) co_return std::nullopt;
  const SettingValue held = plan.decode(*words);
  old_value_ = held.value;
  if (plan.is_met_by(*words)) co_return held;
  co_return std::nullopt;
}

Task<Result> SettingWriter::set_in_instrument() {
  old_value_ = instrument_.settings.known_value(name_);
  const auto online = co_await instrument_.await_online(channel_, command_);
  const auto catalog = instrument_.driver->catalog();
  const SettingInfo* setting = find_named(catalog->settings, name_);
  if (find_named(instrument_.config.model->catalog.settings, name_) == nullptr || (online && setting == nullptr)) {
    co_return Result::rejected(no_such_setting(instrument_, name_));
  }
  if (!online) co_return Result::rejected(online.error());
  if (!setting->write) co_return Result::rejected(ErrorCode::not_allowed, name_ + " can only be read");
  const auto permitted = require_permission(instrument_.config.commands, *setting->write, name_);
  if (!permitted) co_return Result::rejected(permitted.error());

  const auto plan = co_await instrument_.driver->plan_write(channel_, name_, wanted_);
  if (!plan) co_return Result::rejected(plan.error());
  if (const auto allowed = check_value(*plan); !allowed) co_return Result::rejected(allowed.error());
  new_value_ = plan->result.value;
  const auto unchanged = co_await find_unchanged(*plan);
  if (unchanged) {
    Result result = Result::with_value(*unchanged);
    result.add_message("it holds this value already, so nothing was written");
    co_return result;
  }
  if (const auto allowed = instrument_.guard.check_budget(*plan); !allowed) co_return Result::rejected(allowed.error());

  stepped_.emplace(instrument_, channel_, *plan);
  const auto passable = co_await stepped_->check();
  if (!passable) co_return Result::rejected(passable.error());

  const std::vector<SettingValue> to_be_zeroed = co_await read_before_zeroing(instrument_, channel_, *plan);
  const Endpoint& endpoint = instrument_.placement.endpoint();
  const bool moves = plan->new_address.value_or(endpoint.address) != endpoint.address ||
                     plan->new_baud.value_or(endpoint.serial.baud) != endpoint.serial.baud;
  Task<Result> writing = moves                 ? relocate(*plan)
                         : plan->is_write_only ? write_unverified(*plan)
                                               : write_and_verify(*plan);
  Result result = co_await writing;
  result = stepped_->with_steps(std::move(result));
  co_await tell_of_zeroing(instrument_, channel_, command_, to_be_zeroed, result);
  if (result.status != Status::rejected) co_await refresh_settings(*plan, result);
  co_return result;
}

Task<Outcome> SettingWriter::write() {
  write_begun_ = true;
  return stepped_->send(command_.deadline);
}

Task<Result> SettingWriter::write_unverified(const WritePlan& plan) {
  const Outcome ack = co_await write();
  if (ack) co_return on_acknowledgement(plan);
  co_return ack.error().may_have_acted ? Result::unsettled(ack.error()) : Result::not_written(ack.error());
}

Task<Result> SettingWriter::write_and_verify(const WritePlan& plan) {
  for (int attempt = 0;; ++attempt) {
    const Outcome ack = co_await write();
    if (!ack && !ack.error().may_have_acted) {
      co_return attempt == 0 ? Result::not_written(ack.error()) : Result::of(Status::failed, to_error(ack.error()));
    }
    const Outcome words = co_await instrument_.read_back(channel_, plan);
    if (!words) co_return Result::unsettled(words.error());
    const SettingValue held = plan.decode(*words);
    const bool took_effect = plan.is_met_by(*words);
    if (!ack && ack.error().kind == FaultKind::wrong_ack) {
      co_return holding(Result::of(took_effect ? Status::unknown : Status::failed, ErrorCode::verify_failed,
                                   ack.error().detail + "; check the instrument's settings"),
                        held);
    }
    if (took_effect) co_return Result::with_value(held);
    if (!ack && ack.error().kind == FaultKind::refused) {
      co_return holding(Result::of(Status::failed, to_error(ack.error())), held);
    }
    if (ack || attempt >= instrument_.placement.endpoint().retries) {
      co_return holding(Result::of(Status::failed, ErrorCode::verify_failed,
                                   fmt::format("the write of {} was {}", to_text(new_value_),
                                               ack ? "acknowledged" : "not acknowledged")),
                        held);
    }
  }
}

Task<Outcome> SettingWriter::read_back_at(const BusPosition& location, const WritePlan& plan) {
  Endpoint there = instrument_.placement.endpoint();
  there.address = location.address;
  there.serial.baud = location.baud;
  channel_.set_detour(there);
  Outcome words = co_await channel_.exchange(plan.read_back);
  channel_.set_detour(std::nullopt);
  co_return words;
}

Task<Result> SettingWriter::relocate(const WritePlan& plan) {
  Placement& placement = instrument_.placement;
  const BusPosition from = placement.position();
  const BusPosition to{plan.new_address.value_or(from.address), plan.new_baud.value_or(from.baud)};
  if (placement.is_taken(to.address)) {
    co_return Result::rejected(ErrorCode::not_allowed,
                               fmt::format("another device on this port has address {}", to.address));
  }
  if (to.address != from.address) {
    const auto stranger = co_await read_back_at(to, plan);
    if (stranger || stranger.error().kind == FaultKind::refused) {
      co_return Result::rejected(ErrorCode::not_allowed,
                                 fmt::format("something already answers at address {}", to.address));
    }
  }

  // On disk first, so that the instrument is looked for in both places whenever the gateway may die.
  placement.begin_move(to);
  const bool stored = co_await instrument_.store_memory(channel_);
  Result result = Result::rejected(ErrorCode::interrupted, "the new location cannot be stored, so it would be lost");
  if (stored) {
    const Outcome ack = co_await write();
    if (ack || ack.error().may_have_acted) {
      const auto arrived = co_await read_back_at(to, plan);
      if (arrived && (plan.is_write_only || plan.is_met_by(*arrived))) {
        placement.complete_move(to);
        co_return Result::with_value(plan.result);
      }
      // It may move only at its next start, so both places stay on record unless it plainly ignored the write.
      const auto stayed = co_await read_back_at(from, plan);
      if (!stayed) co_return Result::unsettled(stayed.error());
      if (plan.is_write_only) {
        co_return Result::of(
            Status::unknown, ErrorCode::verify_failed,
            "it still answers where it did, and may move at its next start; the gateway looks in both places");
      }
      if (plan.is_met_by(*stayed)) co_return Result::with_value(plan.result);
      result = holding(Result::of(Status::failed, ErrorCode::verify_failed, "it has not moved"), plan.decode(*stayed));
    } else {
      result = Result::not_written(ack.error());
    }
  }
  placement.call_off_move();
  co_return result;
}

Task<> SettingWriter::refresh_settings(const WritePlan& plan, const Result& result) {
  const Value* held = find_field(result.fields, "value");
  const bool known = held != nullptr && !is_null(*held) && !plan.is_write_only;
  if (known) {
    const SettingValue value{name_, *held, plan.result.unit};
    instrument_.settings.learn(value);
  }
  if (instrument_.driver->catalog()->settings.size() <= kFewSettings) {
    instrument_.read_settings_again();
    co_return Finished{};
  }
  std::vector<std::string> changed = plan.affects;
  if (!known) changed.push_back(name_);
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
