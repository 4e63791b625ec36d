#include "outbox/outbox.h"

#include <algorithm>

namespace penstock {
namespace {

constexpr Duration kChoreDelay = 250ms;
/// So many unsaved readings are stored without waiting for their age.
constexpr uint64_t kMostUnaged = 4096;
constexpr Duration kFirstReofferPause = 5s;
constexpr Duration kLongestReofferPause = 1h;

Lane lane_of(Delivery delivery) {
  if (delivery == Delivery::result) return Lane::results;
  return delivery == Delivery::record ? Lane::records : Lane::readings;
}

}  // namespace

Outbox::Outbox(const PerLane<uint64_t>& newest_stored, const std::vector<std::string>& retained_topics)
    : topics_(retained_topics), last_id_(std::ranges::max(newest_stored.items)) {
  for (const Lane lane : kLanes) lanes_[lane].newest_stored = newest_stored[lane];
}

void Outbox::add(Message message, Instant now) {
  if (message.delivery == Delivery::record || message.delivery == Delivery::result) {
    commit(std::move(message), {}, {}, now);
  } else {
    hold(std::move(message), now);
  }
}

void Outbox::commit(std::optional<Message> message, Changes changes, OnStored on_stored, Instant now) {
  Commit commit{.on_stored = std::move(on_stored)};
  if (changes.device_state || changes.final_result || changes.journal) {
    commit.changes = std::make_shared<const Changes>(std::move(changes));
  }
  if (message) {
    commit.lane = lane_of(message->delivery);
    commit.id = hold(std::move(*message), now);
  }
  commits_.push_back(std::move(commit));
  if (commits_.size() <= kMostHeld) return;

  Commit& oldest = commits_.front();
  HeldMap& held = lanes_[oldest.lane].held;
  if (const auto found = held.find(oldest.id); found != held.end()) found->second.disk = Disk::failed;
  if (oldest.on_stored) overflow_.push_back(std::move(oldest.on_stored));
  commits_.pop_front();
  retry_at_ = std::min(retry_at_, now);
}

/// Returns the id under which the message is held, or 0 for state.
uint64_t Outbox::hold(Message message, Instant now) {
  const uint64_t id = ++last_id_;
  const Lane lane = lane_of(message.delivery);
  Queue& queue = lanes_[lane];
  SharedText payload = share(std::move(message.payload));
  if (lane == Lane::results) {
    queue.held.emplace_hint(queue.held.end(), id, Held{share(std::move(message.topic)), std::move(payload), now});
    queue.waiting.push_back(id);
    limit_held(lane);
    return id;
  }

  RetainedTopic& topic = topics_.use(std::move(message.topic), id);
  if (topics_.has_unsaved()) plan_chores(now + kChoreDelay);
  if (message.delivery == Delivery::state) {
    topics_.update(topic, id, payload);
    return 0;
  }
  const auto held = queue.held.emplace_hint(queue.held.end(), id, Held{topic.name, std::move(payload), now});
  if (lane == Lane::records) {
    queue.waiting.push_back(id);
  } else if (link_ == Link::down) {
    to_backlog(lane, held);
  } else {
    // A reading that has grown old waits only until its topic has a newer one.
    if (!topic.waiting.empty() && topic.waiting.front() <= aged_through_) {
      stop_waiting(lane, queue.held.find(topic.waiting.front()));
    }
    topic.waiting.push_back(id);
    topics_.give_turn(topic);
  }
  if (lane == Lane::readings &&
      (saving_all_ || (queue.held.size() > kMostUnaged && id - aged_through_ > kMostUnaged))) {
    age_readings(now);
  }
  limit_held(lane);
  return id;
}

void Outbox::limit_held(Lane lane) {
  Queue& queue = lanes_[lane];
  if (queue.held.size() <= kMostHeld) return;
  const auto oldest = queue.held.begin();
  const uint64_t id = oldest->first;
  const Disk disk = oldest->second.disk;
  if (oldest->second.place == Place::waiting) stop_waiting(lane, oldest);
  queue.held.erase(id);
  if (disk == Disk::stored || disk == Disk::writing) queue.newest_stored = std::max(queue.newest_stored, id);
  if (disk == Disk::writing) ++queue.unconfirmed;
  if (disk == Disk::unsaved || disk == Disk::failed) ++queue.dropped;
}

void Outbox::age_readings(Instant born_by) {
  HeldMap& held = lanes_[Lane::readings].held;
  for (auto next = held.upper_bound(aged_through_); next != held.end() && next->second.since <= born_by;) {
    const auto reading = next++;
    aged_through_ = reading->first;
    readings_due_ = true;
    if (reading->second.place == Place::waiting && topics_.find(*reading->second.topic)->waiting.size() > 1) {
      stop_waiting(Lane::readings, reading);
    }
  }
}

/// Gives up sending a waiting message live.
void Outbox::stop_waiting(Lane lane, HeldMap::iterator message) {
  if (lane == Lane::readings) {
    std::erase(topics_.find(*message->second.topic)->waiting, message->first);
  } else {
    auto& waiting = lanes_[lane].waiting;
    waiting.erase(std::ranges::find(waiting, message->first));
  }
  to_backlog(lane, message);
}

void Outbox::to_backlog(Lane lane, HeldMap::iterator message) {
  auto& [id, held] = *message;
  // Its topic still shows it, unless there is something newer.
  if (RetainedTopic* topic = lane == Lane::results ? nullptr : topics_.find(*held.topic)) {
    topics_.update(*topic, id, held.payload);
  }
  held.place = Place::backlog;
  if (held.disk != Disk::stored) return;
  Queue& queue = lanes_[lane];
  queue.newest_stored = std::max(queue.newest_stored, id);
  queue.held.erase(message);
}

/// With no link, records and results join the backlog once the disk has answered.
void Outbox::release_settled() {
  if (link_ != Link::down) return;
  for (const Lane lane : {Lane::results, Lane::records}) {
    while (const uint64_t id = next_urgent(lane)) stop_waiting(lane, lanes_[lane].held.find(id));
  }
}

void Outbox::retire(const std::function<bool(const std::string&)>& wanted) {
  const SharedText nothing = share({});
  for (RetainedTopic* topic : topics_.in_order()) {
    if (!wanted(*topic->name)) topics_.update(*topic, ++last_id_, nothing);
  }
}

void Outbox::link_up(size_t most_in_flight, Instant now) {
  if (link_ == Link::down) age_readings(now);
  link_ = Link::up;
  most_in_flight_ = most_in_flight;
  flow_ = {};
  reoffer_pause_ = kFirstReofferPause;
  // Turns are dealt anew, in the order in which the topics first appeared.
  while (topics_.next_turn() != nullptr) {
  }
  for (RetainedTopic* topic : topics_.in_order()) {
    topic->unsent = static_cast<bool>(topic->current);
    if (topic->unsent || !topic->waiting.empty()) topics_.give_turn(*topic);
  }
  refresh_left_ = topics_.turns();
}

void Outbox::link_down() {
  if (std::exchange(link_, Link::down) == Link::down) return;
  flights_.clear();
  announcement_.reset();
  for (const Lane lane : kLanes) {
    HeldMap& held = lanes_[lane].held;
    for (auto next = held.begin(); next != held.end();) {
      const auto message = next++;
      if (message->second.place == Place::in_flight) {
        to_backlog(lane, message);
      } else if (message->second.place == Place::waiting && lane == Lane::readings) {
        stop_waiting(lane, message);
      }
    }
  }
  release_settled();
  rewind();
}

void Outbox::rewind() {
  for (Queue& queue : lanes_.items) {
    queue.read_through = 0;
    queue.page.clear();
  }
  rewound_ = true;
  reoffer_at_ = kNever;
}

void Outbox::announce(std::string topic, std::string payload) {
  if (link_ == Link::up) announcement_ = Message{std::move(topic), std::move(payload)};
}

void Outbox::answered(uint32_t ticket, bool accepted, Instant now) {
  const auto found = std::ranges::find(flights_, ticket, &Flight::ticket);
  if (found == flights_.end()) return;
  const Flight flight = std::move(*found);
  flights_.erase(found);
  flow_.answered(flight.departure, now);
  last_heard_ = now;
  if (accepted) {
    ++delivered_;
    settle(flight, now);
    return;
  }
  if (flight.kind != Flight::Kind::held && flight.kind != Flight::Kind::stored) return;
  HeldMap& held = lanes_[flight.lane].held;
  if (const auto message = held.find(flight.id); message != held.end()) to_backlog(flight.lane, message);
  if (reoffer_at_ != kNever) return;
  reoffer_at_ = now + reoffer_pause_;
  reoffer_pause_ = std::min(reoffer_pause_ * 2, kLongestReofferPause);
}

void Outbox::settle(const Flight& flight, Instant now) {
  if (flight.kind == Flight::Kind::clearing) {
    topics_.cleared(*flight.topic, flight.id);
    plan_chores(now + kChoreDelay);
  }
  if (flight.kind != Flight::Kind::held && flight.kind != Flight::Kind::stored) return;
  Queue& queue = lanes_[flight.lane];
  if (const auto message = queue.held.find(flight.id); message != queue.held.end()) {
    const Disk disk = message->second.disk;
    queue.held.erase(message);
    if (disk == Disk::unsaved || disk == Disk::failed) return;
  }
  queue.delivered.push_back(flight.id);
  // The sooner a result is erased, the less likely a crash makes it come twice.
  plan_chores(flight.lane == Lane::readings && !saving_all_ ? now + kChoreDelay : now);
}

std::vector<Publish> Outbox::advance(Instant now) {
  advanced_to_ = now;
  const HeldMap& readings = lanes_[Lane::readings].held;
  const auto oldest = readings.upper_bound(aged_through_);
  if (oldest != readings.end() && now >= oldest->second.since + kSaveAfter) {
    // Younger ones go along, to keep syncs few; but not those that may well be acknowledged in time.
    age_readings(link_ == Link::down ? now : now - kSaveAfter / 2);
  }
  if (now >= reoffer_at_) {
    const bool backlog_in_flight = std::ranges::count(flights_, Flight::Kind::stored, &Flight::kind) > 0;
    const bool pass_ended = std::ranges::all_of(kLanes, [this](Lane lane) { return lanes_[lane].page.empty(); });
    if (backlog_in_flight || !pass_ended) {
      reoffer_at_ = now + 1s;
    } else {
      rewind();
    }
  }

  if (auto status = std::exchange(announcement_, std::nullopt)) {
    launch({.kind = Flight::Kind::announcement, .topic = share(std::move(status->topic))},
           share(std::move(status->payload)), true, FlowControl::Traffic::live, now);
  }
  while (has_room(FlowControl::Traffic::live) && has_live_ready()) send_live(now);
  for (const Lane lane : {Lane::records, Lane::readings}) {
    while (has_room(FlowControl::Traffic::backlog) && has_backlog_ready(lane)) send_backlog(lane, now);
  }
  return std::exchange(outgoing_, {});
}

void Outbox::save_all() {
  saving_all_ = true;
  age_readings(kNever);
  chores_due_ = Instant{};
  if (retry_at_ != kNever) retry_at_ = Instant{};
}

Instant Outbox::next_deadline() const {
  Instant deadline = reoffer_at_;
  const HeldMap& readings = lanes_[Lane::readings].held;
  if (const auto oldest = readings.upper_bound(aged_through_); oldest != readings.end()) {
    deadline = std::min(deadline, oldest->second.since + kSaveAfter);
  }
  for (const Instant due : {chores_due_, retry_at_, read_again_at_}) {
    if (due > advanced_to_) deadline = std::min(deadline, due);
  }
  return deadline;
}

bool Outbox::busy() const {
  return link_ != Link::down && (announcement_ || !flights_.empty() ||
                                 (!saving_all_ && (topics_.turns() > 0 || !lanes_[Lane::records].waiting.empty() ||
                                                   !lanes_[Lane::results].waiting.empty())));
}

uint64_t Outbox::depth(uint64_t stored_rows) const {
  uint64_t waiting = stored_rows;
  uint64_t acknowledged = 0;
  for (const Queue& queue : lanes_.items) {
    for (const auto& [id, held] : queue.held) waiting += held.disk == Disk::stored ? 0 : 1;
    acknowledged += queue.delivered.size();
  }
  return waiting - std::min(waiting, acknowledged);
}

}  // namespace penstock
