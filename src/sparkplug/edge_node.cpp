#include "sparkplug/edge_node.h"

#include <spdlog/spdlog.h>

#include "messages/payloads.h"
#include "model/text.h"
#include "sparkplug/metric_names.h"
#include "sparkplug/write_rules.h"

namespace penstock::sparkplug {
namespace {

/// Two keepalives of a usual host.
constexpr Duration kShortestHold = 1min;
constexpr Duration kCountersPeriod = 5s;
constexpr Duration kBetweenWordsOfDrops = 1min;
constexpr Duration kWaitForHost = 3s;
/// A new connection takes any STATE, so it gets over a host whose clock was set back.
constexpr Duration kWaitAfterOutdatedState = 30s;
/// As long as the dispatcher allows for a command to begin.
constexpr Duration kLongestWaitOfWrite = 10s;
constexpr int kHangUpsThatAreNoAccident = 3;

Backlog::Limits limits_of(const NodeMap& map) {
  return {map.settings.max_samples, std::max<Duration>(kShortestHold, 2 * map.broker.keepalive)};
}

void log_refusal(const std::string& device, const std::optional<std::string>& id, const Error& error) {
  spdlog::warn("sparkplug: {}: command {}refused: {}", quote_unless_plain(device), id ? quote(*id) + " " : "",
               printable(error.message));
}

}  // namespace

std::vector<std::string> subscriptions_for(const SparkplugSettings& settings) {
  const NodeTopics topics(settings);
  std::vector<std::string> filters{topics.command(kGatewayDevice), topics.birth(kGatewayDevice), topics.birth("+")};
  if (settings.commands) filters.push_back(topics.command("+"));
  if (!settings.primary_host.empty()) filters.push_back(topics.host_state());
  return filters;
}

EdgeNode::EdgeNode(NodeMap map, SampleStore& store, const Clock& clock, Gateway gateway)
    : topics_(map.settings), clock_(clock), gateway_(std::move(gateway)), backlog_(store, clock, limits_of(map)) {
  configure(std::move(map));
}

void EdgeNode::configure(NodeMap map) {
  map_ = std::move(map);
  topics_ = NodeTopics(map_.settings);
  told_of_waiting_ = false;
  backlog_.set_limits(limits_of(map_));
  offer(plant_.configure(map_, gateway_.release, clock_.wall()));
  if (!link_) return;
  link_->session.set_backlog_first(map_.settings.backlog_first);
  // The broker's rules may have been mended, or the twin renamed.
  if (std::exchange(link_->has_twin, false) || link_->session.unheard_birth()) link_->session.repeat_births();
}

void EdgeNode::forget_removed() {
  offer(plant_.forget_removed(clock_.wall()));
  backlog_.resume_all();
}

void EdgeNode::hear(const std::string& device, const DeviceEvent& event) {
  offer(plant_.hear(device, event, clock_.wall()));
}

void EdgeNode::offer(MetricChanges changes) {
  for (Change& change : changes) {
    if (link_) {
      link_->session.offer(std::move(change));
    } else if (change.kind == Change::Kind::sample) {
      backlog_.add_owed(change.device, std::move(change.metric));
    }
  }
}

void EdgeNode::connected(BdSeq bd_seq, const LinkLimits& limits) { link_.emplace(*this, bd_seq, limits); }

void EdgeNode::subscribed() {
  if (!link_) return;
  if (std::exchange(link_->is_subscribed, true)) {
    if (link_->session.unheard_birth()) link_->session.repeat_births();
    return;
  }
  show_counters();
  if (map_.broker.urls.size() > 1) link_->awaits_host_until = clock_.now() + kWaitForHost;
  if (may_publish() || std::exchange(told_of_waiting_, true)) return;
  spdlog::info("sparkplug: the births wait until {} says that the host is online", printable(topics_.host_state()));
  told_of_host_ = false;
}

void EdgeNode::disconnected() {
  if (is_born()) {
    const auto unheard = link_->session.unheard_birth();
    hang_ups_alike_ = std::exchange(unheard_at_hang_up_, unheard) == unheard ? hang_ups_alike_ + 1 : 1;
    if (unheard && hang_ups_alike_ == kHangUpsThatAreNoAccident) tell_of_denied_birth(*unheard);
  }
  link_.reset();
}

void EdgeNode::confirmed() {
  if (link_) link_->session.confirmed();
}

bool EdgeNode::may_publish() const {
  if (!link_ || !link_->is_subscribed || link_->host_has_left) return false;
  return map_.settings.primary_host.empty() || link_->host.is_online();
}

bool EdgeNode::wants_next_broker() const {
  return link_ && !may_publish() && (link_->host_has_left || clock_.now() >= link_->awaits_host_until);
}

std::optional<Outgoing> EdgeNode::next() { return may_publish() ? link_->session.next() : std::nullopt; }

void EdgeNode::receive(const Incoming& message, Instant arrived) {
  if (!link_) return;
  if (const auto born = topics_.born_on(message.topic)) {
    take_birth(*born, message);
  } else if (const auto commanded = topics_.commanded_on(message.topic)) {
    take_command(*commanded, message, arrived);
  } else if (!map_.settings.primary_host.empty() && message.topic == topics_.host_state()) {
    take_state(message.payload);
  }
}

void EdgeNode::take_state(std::string_view payload) {
  const std::string host = quote(map_.settings.primary_host);
  const bool was_online = link_->host.is_online();
  const PrimaryHost::Heard heard = link_->host.hear(payload);
  if (heard == PrimaryHost::Heard::malformed) {
    spdlog::warn("sparkplug: the STATE of {} is passed over, as it is not JSON with online and timestamp", host);
  } else if (heard == PrimaryHost::Heard::outdated) {
    spdlog::info("sparkplug: a STATE of {} is passed over, as it is older than the last", host);
    if (!was_online)
      link_->awaits_host_until = std::min(link_->awaits_host_until, clock_.now() + kWaitAfterOutdatedState);
  } else if (link_->host.is_online()) {
    if (!std::exchange(told_of_host_, true)) spdlog::info("sparkplug: the primary host {} is online", host);
  } else if (is_born()) {
    spdlog::warn("sparkplug: the primary host {} has gone offline. Samples are stored until it is back", host);
    link_->host_has_left = true;
    told_of_host_ = false;
  }
}

void EdgeNode::take_birth(const std::string& device, const Incoming& message) {
  if (message.retained || link_->session.heard_birth(device, message.payload) || std::exchange(link_->has_twin, true))
    return;
  spdlog::error(
      "sparkplug: another node publishes on {}, so hosts mix up the two, and writes are refused. Give each its own "
      "sparkplug.node, and reload",
      printable(message.topic));
  // So that it finds out too.
  link_->session.repeat_births();
}

void EdgeNode::take_command(const std::string& device, const Incoming& message, Instant arrived) {
  if (message.retained) {
    return refuse_command(device, std::nullopt,
                          {ErrorCode::retained, "a retained command is never carried out; clear it from the broker"});
  }
  const auto command = read_command(message.payload);
  if (!command) return refuse_command(device, std::nullopt, {ErrorCode::bad_request, command.error()});
  const Checked<void> admitted = admit(device, *command);
  const uint64_t timestamp = command->timestamp.value_or(0);
  for (const Write& write : command->writes) {
    if (device == kGatewayDevice && write.metric == kRebirthMetric) {
      take_rebirth(write);
    } else if (!admitted) {
      refuse_command(device, command_id(timestamp, write.metric), admitted.error());
    } else {
      take_write(device, write, timestamp, arrived);
    }
  }
}

void EdgeNode::take_write(const std::string& device, const Write& write, uint64_t timestamp, Instant arrived) {
  const auto json = command_for(write, timestamp, plant_.find(device)->table().find(write.metric));
  const Checked<void> admitted = json ? admit_now(device, write, timestamp, arrived) : tl::unexpected(json.error());
  if (admitted) return gateway_.submit(device, *json, std::nullopt);
  const std::string id = command_id(timestamp, write.metric);
  log_refusal(device, id, admitted.error());
  // One that makes no command is remembered too, as its metric may yet appear.
  gateway_.submit(device, json ? *json : stand_in_for(id), admitted.error());
}

void EdgeNode::take_rebirth(const Write& write) {
  if (!write.value || !std::holds_alternative<bool>(*write.value)) {
    refuse_command(std::string(kGatewayDevice), std::nullopt, {ErrorCode::bad_request, write.metric + " takes true"});
  } else if (std::get<bool>(*write.value) && is_born()) {
    spdlog::debug("sparkplug: a host asks for a rebirth");
    link_->session.start_over();
  }
}

Checked<void> EdgeNode::admit(const std::string& device, const HostCommand& command) const {
  if (!map_.settings.commands) return refuse(ErrorCode::not_allowed, "writes need sparkplug.commands: true in the map");
  if (plant_.find(device) == nullptr) return refuse(ErrorCode::unknown_name, "there is no such device");
  if (!command.timestamp) return refuse(ErrorCode::bad_request, "a write needs the payload's timestamp");
  return {};
}

Checked<void> EdgeNode::admit_now(const std::string& device, const Write& write, uint64_t timestamp,
                                  Instant arrived) const {
  if (link_->has_twin)
    return refuse(ErrorCode::not_allowed, "another node has the same ids, and it may be for that one");
  // The host may have meant a value in another unit. An acknowledgement has none, and `offline` needs one too.
  const bool has_unit = !kAcknowledgedMetric.middle_of(write.metric);
  if (!may_publish() || (has_unit && !link_->session.is_up_to_date(device)))
    return refuse(ErrorCode::offline, "the device is offline, or its metrics have changed since its birth");
  if (clock_.now() - arrived > kLongestWaitOfWrite)
    return refuse(ErrorCode::expired, "it expired before it could begin");
  const auto expiry = map_.settings.command_expiry;
  return check_vouches_for_nothing(write, plant_.find(device)->alarm_states()).and_then([&] {
    return expiry ? check_age(timestamp, *expiry, clock_.wall()) : Checked<void>();
  });
}

void EdgeNode::refuse_command(const std::string& device, const std::optional<std::string>& id, const Error& error) {
  log_refusal(device, id, error);
  hear(device, Answer{id, payload::result({id, clock_.wall(), Status::rejected, error})});
}

void EdgeNode::keep_up() {
  backlog_.keep_up();
  if (clock_.now() >= next_counters_) show_counters();
}

void EdgeNode::show_counters() {
  next_counters_ = clock_.now() + kCountersPeriod;
  const Backlog::Stats stats = backlog_.stats();
  gateway_.note_store_problem(stats.problem);
  offer(plant_.show_counters(stats, gateway_.uplink_stats(), clock_.wall()));
  if (stats.dropped == drops_told_ || clock_.now() < next_word_of_drops_) return;
  next_word_of_drops_ = clock_.now() + kBetweenWordsOfDrops;
  spdlog::error("sparkplug: {} samples were dropped: there was no room for them, or their metrics have changed",
                stats.dropped - drops_told_);
  drops_told_ = stats.dropped;
}

void EdgeNode::save() {
  disconnected();
  backlog_.save();
}

}  // namespace penstock::sparkplug
