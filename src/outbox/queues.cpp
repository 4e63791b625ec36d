#include "outbox/queues.h"

#include <algorithm>

namespace penstock {
namespace {

/// So many unsaved readings are stored without waiting for their age.
constexpr uint64_t kMostUnaged = 4096;

}  // namespace

Lane lane_of(Delivery delivery) {
  if (delivery == Delivery::result) return Lane::results;
  return delivery == Delivery::record ? Lane::records : Lane::readings;
}

Queues::Queues(const PerLane<uint64_t>& newest_stored, const std::vector<std::string>& retained_topics)
    : topics_(retained_topics), last_id_(std::ranges::max(newest_stored.items)) {
  for (const Lane lane : kLanes) lanes_[lane] = LaneQueue(lane, newest_stored[lane]);
}

uint64_t Queues::hold(Message message, Instant now) {
  const uint64_t id = ++last_id_;
  const Lane lane = lane_of(message.delivery);
  LaneQueue& queue = lanes_[lane];
  // These stay in memory for as long as they are retained.
  if (message.delivery != Delivery::reading) message.payload.shrink_to_fit();
  SharedText payload = share(std::move(message.payload));
  if (lane == Lane::results) {
    queue.hold(id, {share(std::move(message.topic)), std::move(payload), now});
  } else {
    RetainedTopic& topic = topics_.use(std::move(message.topic), id);
    if (message.delivery == Delivery::state) {
      topics_.update(topic, id, payload);
      return 0;
    }
    queue.hold(id, {topic.name, std::move(payload), now});
    if (lane == Lane::readings) hold_reading(topic, id, now);
  }
  if (queue.held().size() <= kMostHeldMessages) return id;
  const uint64_t oldest = queue.held().begin()->first;
  if (queue.held().at(oldest).place == HeldMessage::Place::waiting) move_to_backlog(lane, oldest);
  queue.push_out(oldest);
  return id;
}

void Queues::hold_reading(RetainedTopic& topic, uint64_t id, Instant now) {
  if (link_ == Link::down) {
    move_to_backlog(Lane::readings, id);
  } else {
    // A reading that has grown old waits only until its topic has a newer one.
    if (!topic.waiting.empty() && topic.waiting.front() <= aged_through_)
      move_to_backlog(Lane::readings, topic.waiting.front());
    topic.waiting.push_back(id);
    topics_.give_turn(topic);
  }
  const bool too_many = lanes_[Lane::readings].held().size() > kMostUnaged && id - aged_through_ > kMostUnaged;
  if (saving_all_ || too_many) age_readings(now);
}

void Queues::move_to_backlog(Lane lane, uint64_t id) {
  const HeldMessage& message = lanes_[lane].held().at(id);
  if (RetainedTopic* topic = lane == Lane::results ? nullptr : topics_.find(*message.topic)) {
    std::erase(topic->waiting, id);
    topics_.update(*topic, id, message.payload, lane);
  }
  lanes_[lane].move_to_backlog(id);
}

void Queues::release_settled() {
  if (link_ != Link::down) return;
  for (const Lane lane : {Lane::results, Lane::records}) {
    while (const uint64_t id = lanes_[lane].next_urgent()) move_to_backlog(lane, id);
  }
}

void Queues::retire(const std::function<bool(const std::string&)>& wanted) {
  const SharedText nothing = share({});
  for (RetainedTopic* topic : topics_.in_order()) {
    if (!wanted(*topic->name)) topics_.update(*topic, ++last_id_, nothing);
  }
}

void Queues::link_up(Instant now) {
  if (link_ == Link::down) age_readings(now);
  link_ = Link::up;
  topics_.deal_turns_anew();
}

void Queues::link_down() {
  link_ = Link::down;
  for (const Lane lane : kLanes) {
    const auto& held = lanes_[lane].held();
    for (auto next = held.begin(); next != held.end();) {
      const auto& [id, message] = *next++;
      const bool waits_as_reading = message.place == HeldMessage::Place::waiting && lane == Lane::readings;
      if (message.place == HeldMessage::Place::in_flight || waits_as_reading) move_to_backlog(lane, id);
    }
  }
  release_settled();
}

void Queues::save_all() {
  saving_all_ = true;
  age_readings(kNever);
}

void Queues::age_readings(Instant made_by) {
  const auto& held = lanes_[Lane::readings].held();
  for (auto next = held.upper_bound(aged_through_); next != held.end() && next->second.since <= made_by;) {
    const auto& [id, reading] = *next++;
    aged_through_ = id;
    readings_due_ = true;
    if (reading.place == HeldMessage::Place::waiting && topics_.find(*reading.topic)->waiting.size() > 1)
      move_to_backlog(Lane::readings, id);
  }
}

Instant Queues::oldest_young_reading() const {
  const auto& held = lanes_[Lane::readings].held();
  const auto oldest = held.upper_bound(aged_through_);
  return oldest == held.end() ? kNever : oldest->second.since;
}

std::vector<OutboxRow> Queues::begin_writing_readings() {
  readings_due_ = false;
  LaneQueue& readings = lanes_[Lane::readings];
  std::vector<OutboxRow> rows;
  for (const auto& [id, reading] : readings.held()) {
    if (id > aged_through_ && reading.disk == HeldMessage::Disk::unsaved) continue;
    if (auto row = readings.begin_writing(id)) rows.push_back(*std::move(row));
  }
  return rows;
}

}  // namespace penstock
