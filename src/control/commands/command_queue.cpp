#include "control/commands/command_queue.h"

namespace penstock {

void CommandQueue::add(Command command) {
  commands_.push_back(std::move(command));
  instrument_.wake(JobKind::command);
}

bool CommandQueue::has_writes() const { return std::ranges::any_of(commands_, is_write, &Command::action); }

Task<> CommandQueue::serve(Channel& channel) {
  for (;;) {
    while (commands_.empty()) co_await channel.sleep_until(kNever);
    co_await run_first(channel);
  }
}

Task<> CommandQueue::run_first(Channel& channel) {
  const Command& command = commands_.front();
  first_is_running_ = true;
  Result result;
  if (channel.now() >= command.deadline) {
    result = Result::rejected(ErrorCode::expired, "it expired while earlier commands ran");
  } else if (command.action == Action::get) {
    result = co_await get(channel, command);
  } else if (command.action != Action::set) {
    raw_access_ = std::make_unique<RegisterAccess>(instrument_, channel, command);
    result = co_await raw_access_->run();
    raw_access_.reset();
  } else {
    writer_ = std::make_unique<SettingWriter>(instrument_, channel, command, command.name, command.wanted);
    result = co_await writer_->run();
    writer_.reset();
  }
  instrument_.finish(command, std::move(result));
  first_is_running_ = false;
  commands_.pop_front();
  instrument_.wake(JobKind::procedure);
  co_return Finished{};
}

Task<Result> CommandQueue::get(Channel& channel, const Command& command) {
  const std::vector<SettingValue> limits = instrument_.alarms.limits();
  if (const SettingValue* limit = find_named(limits, command.name)) co_return Result::with_value(*limit);
  const bool all = command.name.empty();
  if (!all && find_named(instrument_.config.model->catalog.settings, command.name) == nullptr) {
    co_return Result::rejected(no_such_setting(instrument_, command.name));
  }
  const auto online = co_await instrument_.await_online(channel, command);
  if (!online) co_return Result::rejected(online.error());

  if (!all) {
    const auto value = co_await instrument_.driver->read_setting(channel, command.name);
    if (!value) co_return Result::of(Status::failed, to_error(value.error()));
    const bool changed = instrument_.settings.known_value(command.name) != value->value;
    instrument_.settings.learn(*value);
    if (changed) instrument_.publish_settings();
    co_return Result::with_value(*value);
  }
  auto values = co_await instrument_.driver->read_settings(channel);
  if (!values) co_return Result::of(Status::failed, to_error(values.error()));
  // A procedure may have written meanwhile, so the cache gets a read of its own.
  if (instrument_.settings.values() != *values) instrument_.read_settings_again();
  values->insert(values->end(), limits.begin(), limits.end());
  Result result;
  result.values = *std::move(values);
  co_return result;
}

void CommandQueue::drop_waiting(const Error& reason) {
  const auto first_waiting = first_is_running_ ? std::next(commands_.begin()) : commands_.begin();
  for (auto waiting = first_waiting; waiting != commands_.end(); ++waiting) {
    instrument_.finish(*waiting, Result::of(Status::aborted, reason));
  }
  commands_.erase(first_waiting, commands_.end());
}

void CommandQueue::cut_short(const Error& reason) {
  drop_waiting(reason);
  if (!std::exchange(first_is_running_, false)) return;
  Result result = Result::of(Status::aborted, reason);
  if (writer_) result = writer_->cut_short();
  if (raw_access_) result = raw_access_->cut_short();
  instrument_.finish(commands_.front(), std::move(result));
  commands_.clear();
}

}  // namespace penstock
