#include "sparkplug/runner.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

namespace penstock::sparkplug {
namespace {

constexpr Duration kTurn = 50ms;
constexpr Duration kTurnWhileUnconnected = 500ms;
constexpr Duration kLongestStall = 10s;

Link::Plan plan_for(const NodeMap& map) {
  Link::Plan plan{map.broker, NodeTopics(map.settings).death(kGatewayDevice), subscriptions_for(map.settings)};
  plan.broker.client_id = map.settings.client_id;
  // These are for the will and the subscriptions, and Sparkplug leaves no choice.
  plan.broker.retain = false;
  plan.broker.qos = Qos::at_least_once;
  return plan;
}

}  // namespace

Runner::Runner(NodeMap map, const std::filesystem::path& state_dir, Inbox& inbox, EdgeNode::Gateway gateway)
    : inbox_(inbox), file_(state_dir), thread_(&Runner::run, this, std::move(map), std::move(gateway)) {}

void Runner::run(const NodeMap& map, EdgeNode::Gateway gateway) {
  ::pthread_setname_np(::pthread_self(), "sparkplug");
  next_bd_seq_ = static_cast<uint8_t>(file_.next_bd_seq());
  node_.emplace(map, file_, system_clock(), std::move(gateway));
  last_turn_ = system_clock().now();
  link_up(map);
  for (;;) {
    Inbox::Mail mail = inbox_.take(connection_ ? kTurn : kTurnWhileUnconnected);
    last_turn_ = system_clock().now();
    take(mail);
    send();
    if (mail.stop_by) return finish(*mail.stop_by);
    node_->keep_up();
  }
}

bool Runner::link_up(const NodeMap& map) {
  Link::Plan plan = plan_for(map);
  if (link_ && plan == plan_) {
    link_->try_at_once();
    return false;
  }
  let_go();
  link_.reset();
  inbox_.discard_news();
  plan_ = std::move(plan);
  link_.emplace(plan_,
                Link::Owner{.tell = [this](Link::News news) { inbox_.put(std::move(news)); },
                            .reserve_bd_seq = [this] { return reserve_bd_seq(); },
                            .spend_bd_seq = [this] { ++next_bd_seq_; },
                            .is_stalled = [this] { return system_clock().now() - last_turn_.load() > kLongestStall; }});
  return true;
}

/// The one after it is on disk first. Else, after a crash, the old will could pass for the death of the new session.
BdSeq Runner::reserve_bd_seq() {
  const uint8_t next = next_bd_seq_;
  const auto stored = file_.store_next_bd_seq(static_cast<BdSeq>(next + 1));
  if (!stored) spdlog::debug("sparkplug: bdSeq cannot be stored: {}", stored.error());
  return static_cast<BdSeq>(next);
}

void Runner::take(Inbox::Mail& mail) {
  if (mail.map) {
    if (link_up(*mail.map)) mail.news.clear();
    node_->configure(*std::move(mail.map));
  }
  for (const Told& told : mail.events) node_->hear(told.device, *told.event);
  node_->count_dropped(mail.samples_dropped);
  if (mail.forget_removed) node_->forget_removed();
  for (const Link::News& news : mail.news) take(news);
  if (mail.missed_messages) spdlog::error("sparkplug: too many messages came at once, and some were not looked at");
  if (connection_ && (mail.missed_messages || node_->wants_next_broker())) {
    link_->move_on(*connection_);
    let_go();
  }
}

void Runner::take(const Link::News& news) {
  if (const auto* opened = std::get_if<Link::Opened>(&news)) {
    connection_ = opened->connection;
    node_->connected(opened->bd_seq, connection_->limits());
  } else if (const auto* received = std::get_if<Link::Received>(&news)) {
    node_->receive(received->message, received->at);
  } else if (std::holds_alternative<Link::Subscribed>(news)) {
    node_->subscribed();
  } else if (std::holds_alternative<Link::Confirmed>(news)) {
    node_->confirmed();
  } else {
    let_go();
  }
}

void Runner::send() {
  const bool was_born = node_->is_born();
  while (const auto message = node_->next()) connection_->publish_unanswered(message->topic, message->payload);
  if (!was_born && node_->is_born()) link_->note_birth(*connection_);
  if (node_->ask_confirmation()) link_->confirm(*connection_);
}

void Runner::let_go() {
  node_->disconnected();
  connection_.reset();
}

void Runner::finish(Instant stop_by) {
  let_go();
  link_->stop(stop_by);
  node_->save();
  link_.reset();
  // A number that was reserved and never sent is not skipped.
  const auto stored = file_.store_next_bd_seq(static_cast<BdSeq>(next_bd_seq_.load()));
  if (!stored) spdlog::warn("sparkplug: bdSeq cannot be stored: {}", stored.error());
  ended_ = true;
}

}  // namespace penstock::sparkplug
