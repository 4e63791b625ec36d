#include "daemon/command_dispatcher.h"

#include <spdlog/spdlog.h>

#include "messages/payloads.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kTimeToBegin = 10s;
constexpr int kMostWaiting = 64;
constexpr size_t kMostQueuedBytes = size_t{2} << 20;
constexpr size_t kMostNotedIds = 4096;

size_t hash_of(const std::string& device, const std::string& id) { return std::hash<std::string>{}(device + "/" + id); }

size_t size_of(const Incoming& message) { return sizeof message + message.topic.size() + message.payload.size(); }

std::optional<std::string> id_of(const tl::expected<Command, BadCommand>& parsed) {
  return parsed ? std::optional(parsed->id) : parsed.error().id;
}

/// These may go ahead when their id cannot be stored, as doing them twice does no harm.
bool is_harmless_twice(Action action) {
  return action == Action::get || action == Action::abort || action == Action::acknowledge;
}

Action action_named(std::string_view name) {
  for (const Action action : {Action::get, Action::run, Action::resume, Action::abort, Action::acknowledge,
                              Action::shelve, Action::unshelve, Action::read_registers, Action::write_registers}) {
    if (to_string(action) == name) return action;
  }
  return Action::set;
}

/// A PIN would soon be found from its digest. `command` is null for a payload that is none.
std::string digest_without(const std::vector<std::string>& secrets, const Command* command, std::string_view payload) {
  if (command == nullptr) return digest_of(secrets.empty() ? payload : "");
  if (std::ranges::count(secrets, command->name) == 0) return digest_of(*command);
  return digest_of(Command{.action = command->action, .name = command->name});
}

}  // namespace

void CommandDispatcher::start(const Outputs& outputs) {
  outputs_ = &outputs;
  for (const auto& [key, action] : store_.unfinished_commands()) {
    const bool is_get = action == to_string(Action::get) || action == to_string(Action::read_registers);
    const bool is_run = action == to_string(Action::run);
    const CommandResult result{key.id,
                               system_clock().wall(),
                               is_get || is_run ? Status::aborted : Status::unknown,
                               Error{ErrorCode::interrupted, "the gateway went down before this was finished"},
                               {{"action", action}}};
    if (!is_get) {
      // The device may have left the map since.
      DeviceReporter(key.device, outputs, uplink_)
          .audit({.ts = result.ts,
                  .id = key.id,
                  .action = action_named(action),
                  .outcome = result.status,
                  .message = result.error->message});
    }
    send_result(key.device, key.id, payload::result(result), true);
  }
  thread_ = std::thread(&CommandDispatcher::run, this);
}

void CommandDispatcher::take(RelayedCommand command) {
  std::unique_lock lock(mutex_);
  if (stopping_ || queued_bytes_ > kMostQueuedBytes) {
    const Error why = stopping_ ? stopping_error() : Error{ErrorCode::busy, "too many commands are waiting"};
    lock.unlock();
    return turn_away(command.message, why);
  }
  queued_bytes_ += size_of(command.message);
  queue_.push_back({std::move(command), system_clock().now()});
  lock.unlock();
  has_work_.notify_one();
}

void CommandDispatcher::close() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  has_work_.notify_one();
}

void CommandDispatcher::stop() {
  close();
  if (thread_.joinable()) thread_.join();
}

void CommandDispatcher::run() {
  for (;;) {
    std::unique_lock lock(mutex_);
    has_work_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (queue_.empty()) return;
    const Arrival arrival = std::move(queue_.front());
    queue_.pop_front();
    queued_bytes_ -= size_of(arrival.message);
    const bool stopping = stopping_;
    lock.unlock();
    stopping ? turn_away(arrival.message, stopping_error()) : handle(arrival);
  }
}

void CommandDispatcher::turn_away(const Incoming& message, const Error& error) {
  const auto parts = topics_.split(message.topic);
  if (!parts) return;
  const std::string device(parts->device);
  const auto id = id_of(parse_command(message.payload));
  // A repeat has its final result already, or is about to: "rejected" would deny a write that was made.
  if (!id || !was_claimed(device, *id)) reject(device, id, error, false);
}

void CommandDispatcher::note_claimed(const std::string& device, const std::string& id) {
  const std::scoped_lock lock(mutex_);
  if (claimed_.size() == kMostNotedIds) claimed_.pop_front();
  claimed_.push_back(hash_of(device, id));
}

bool CommandDispatcher::was_claimed(const std::string& device, const std::string& id) {
  const std::scoped_lock lock(mutex_);
  return std::ranges::count(claimed_, hash_of(device, id)) > 0;
}

void CommandDispatcher::handle(const Arrival& arrival) {
  const auto parts = topics_.split(arrival.message.topic);
  const bool clears_topic = arrival.message.retained && arrival.message.payload.empty();
  if (!parts || clears_topic) return;
  const std::string device(parts->device);
  auto parsed = parse_command(arrival.message.payload);
  const auto id = id_of(parsed);
  DeviceReporter* reporter = routes_.reporter_of(device);
  if (reporter == nullptr)
    return reject(device, id, {ErrorCode::unknown_name, "there is no device " + quote(device)}, false);

  std::optional<Error> refusal = arrival.refusal;
  if (!parsed) refusal = parsed.error().error;
  if (arrival.message.retained) {
    spdlog::warn("{}: a retained command lies on {}, and is not carried out; clear it with an empty retained message",
                 device, printable(arrival.message.topic));
    refusal = {ErrorCode::retained, "a retained command is never carried out; publish it without the retain flag"};
  }
  if (!id) return reject(device, id, *refusal, false);

  note_claimed(device, *id);
  const auto claim = store_.claim_command(
      {device, *id}, std::string(to_string(refusal ? Action::get : parsed->action)),
      digest_without(routes_.secret_settings_of(device), parsed ? &*parsed : nullptr, arrival.message.payload));
  if (claim && claim->reused) {
    return reject(device, id, {ErrorCode::id_reused, "this id was used for another command; give each its own"}, false);
  }
  if (claim && !claim->fresh) {
    // While it is still under way, its one final result is yet to come.
    if (!claim->result.empty()) send_result(device, id, claim->result, false);
    return;
  }
  if (!claim && !refusal && !is_harmless_twice(parsed->action)) {
    refusal = {ErrorCode::interrupted, "its id cannot be stored, so it might be carried out twice: " + claim.error()};
  }
  if (refusal) return reject(device, id, *refusal, claim.has_value());

  if (parsed->signature.user.empty()) parsed->signature.user = arrival.user;
  const Duration time_left = parsed->expires ? *parsed->expires - system_clock().wall() : kTimeToBegin;
  parsed->deadline =
      std::min(arrival.at + kTimeToBegin, system_clock().now() + std::clamp<Duration>(time_left, 0s, kTimeToBegin));
  hand_over(device, *reporter, *std::move(parsed));
}

void CommandDispatcher::hand_over(const std::string& device, DeviceReporter& reporter, Command command) {
  const std::string id = command.id;
  // One is being carried out. A full queue must not keep an operator from ending a procedure.
  const int most_open = 1 + (command.action == Action::abort ? 2 * kMostWaiting : kMostWaiting);
  const bool has_room = ++reporter.open_commands() <= most_open;
  if (has_room && routes_.submit(device, std::move(command))) return;
  --reporter.open_commands();
  reject(device, id,
         {ErrorCode::busy, has_room ? "its port is being reloaded or stopped"
                                    : fmt::format("{} commands are already waiting for this device", kMostWaiting)},
         true);
}

void CommandDispatcher::reject(const std::string& device, const std::optional<std::string>& id, const Error& error,
                               bool claimed) {
  spdlog::info("{}: command {} rejected: {}", quote_unless_plain(device), id ? quote(*id) : "with no id",
               printable(error.message));
  send_result(device, id, payload::result({id, system_clock().wall(), Status::rejected, error}), claimed);
}

void CommandDispatcher::send_result(const std::string& device, const std::optional<std::string>& id, std::string json,
                                    bool claimed) {
  if (const Outputs* outputs = outputs_) {
    for (const auto& output : *outputs) output->turned_away(device, id, json);
  }
  Changes changes;
  if (claimed && id) changes.final_result = {CommandKey{device, *id}, json};
  uplink_.commit(Message{topics_.of_device(device, "result"), std::move(json), Delivery::result}, std::move(changes));
}

}  // namespace penstock
