#include <algorithm>

#include "outbox/outbox.h"

namespace penstock {
namespace {

/// The headers of MQTT and TCP/IP.
constexpr uint64_t kWireOverheadBytes = 64;

/// Paho searches all messages in flight for each new one, so a broker nearby is served faster with few.
size_t most_backlog_in_flight(Duration round_trip) { return round_trip < 3ms ? 64 : 256; }
size_t most_live_in_flight(Duration round_trip) { return round_trip < 3ms ? 96 : SIZE_MAX; }

}  // namespace

bool Outbox::has_room(FlowControl::Traffic traffic) const {
  if (link_ != Link::up || saving_all_ || !flow_.has_room(traffic)) return false;
  // One place is kept for the offline status, and a quarter for live messages.
  if (traffic == FlowControl::Traffic::live) {
    return flights_.size() < std::clamp<size_t>(most_in_flight_ - 1, 1, most_live_in_flight(flow_.round_trip()));
  }
  return !winding_down_ && !has_live_ready() &&
         flights_.size() < std::clamp<size_t>(most_in_flight_ * 3 / 4, 1, most_backlog_in_flight(flow_.round_trip()));
}

/// The oldest waiting record or result, if the disk has answered for it; else 0.
uint64_t Outbox::next_urgent(Lane lane) const {
  const Queue& queue = lanes_[lane];
  if (queue.waiting.empty()) return 0;
  const Disk disk = queue.held.at(queue.waiting.front()).disk;
  return disk == Disk::stored || disk == Disk::failed ? queue.waiting.front() : 0;
}

/// What the disk failed to take is delivered from memory, after the rows that it did take. 0 if there is none.
uint64_t Outbox::next_unsaved_backlog(Lane lane) const {
  if (retry_at_ == kNever || reoffer_at_ != kNever) return 0;
  if (const OutboxRange range = unread(lane); range.after < range.through) return 0;
  for (const auto& [id, held] : lanes_[lane].held) {
    if (held.place != Place::in_flight) return held.place == Place::backlog && held.disk == Disk::failed ? id : 0;
  }
  return 0;
}

bool Outbox::has_backlog_ready(Lane lane) const {
  if (refresh_left_ > 0) return false;
  return !lanes_[lane].page.empty() || next_unsaved_backlog(lane) != 0;
}

/// The next result, if no older one is still to be read from the disk or written to it; else 0.
uint64_t Outbox::next_result() const {
  const Queue& queue = lanes_[Lane::results];
  const uint64_t id = next_urgent(Lane::results);
  if (id == 0 || refresh_left_ > 0) return 0;
  const bool disk_is_readable = read_again_at_ == Instant{};
  return queue.page.empty() && (queue.read_through >= queue.newest_stored || !disk_is_readable) ? id : 0;
}

bool Outbox::has_live_ready() const {
  return topics_.turns() > 0 || next_urgent(Lane::records) != 0 || has_backlog_ready(Lane::results) ||
         next_result() != 0;
}

bool Outbox::can_publish() const {
  if (announcement_ || (has_room(FlowControl::Traffic::live) && has_live_ready())) return true;
  return has_room(FlowControl::Traffic::backlog) &&
         (has_backlog_ready(Lane::records) || has_backlog_ready(Lane::readings));
}

void Outbox::send_live(Instant now) {
  const uint64_t record = next_urgent(Lane::records);
  const uint64_t result = next_result();
  if (has_backlog_ready(Lane::results)) {
    send_backlog(Lane::results, now);
  } else if (record != 0 || result != 0) {
    const Lane lane = result == 0 || (record != 0 && record < result) ? Lane::records : Lane::results;
    Queue& queue = lanes_[lane];
    const auto message = queue.held.find(queue.waiting.front());
    queue.waiting.pop_front();
    send_held(lane, message, now);
  } else {
    if (refresh_left_ > 0) --refresh_left_;
    send_topic(*topics_.next_turn(), now);
  }
}

void Outbox::send_held(Lane lane, HeldMap::iterator message, Instant now) {
  auto& [id, held] = *message;
  if (lane != Lane::results) {
    RetainedTopic* topic = topics_.find(*held.topic);
    // The topic has moved on or was cleared, and must not go back in time.
    if (topic == nullptr || topic->current_id > id) {
      to_backlog(lane, message);
      return;
    }
    topics_.keep(*topic, id, held.payload);
    topic->unsent = false;
  }
  held.place = Place::in_flight;
  launch({Flight::Kind::held, lane, id, held.topic}, held.payload, lane != Lane::results, FlowControl::Traffic::live,
         now);
}

void Outbox::send_topic(RetainedTopic& topic, Instant now) {
  if (!topic.waiting.empty()) {
    const auto reading = lanes_[Lane::readings].held.find(topic.waiting.front());
    topic.waiting.erase(topic.waiting.begin());
    send_held(Lane::readings, reading, now);
    if (topic.unsent || !topic.waiting.empty()) topics_.give_turn(topic);
  } else if (std::exchange(topic.unsent, false)) {
    const SharedText payload = topic.current.text();
    const auto kind = payload->empty() ? Flight::Kind::clearing : Flight::Kind::state;
    launch({.kind = kind, .id = topic.current_id, .topic = topic.name}, payload, true, FlowControl::Traffic::live, now);
  }
}

void Outbox::send_backlog(Lane lane, Instant now) {
  Queue& queue = lanes_[lane];
  Flight flight{.kind = Flight::Kind::stored, .lane = lane};
  OutboxRow row;
  if (queue.page.empty()) {
    const uint64_t id = next_unsaved_backlog(lane);
    Held& held = queue.held.at(id);
    held.place = Place::in_flight;
    flight.kind = Flight::Kind::held;
    row = {lane, id, held.topic, held.payload};
  } else {
    row = std::move(queue.page.front());
    queue.page.pop_front();
  }
  const bool is_result = lane == Lane::results;
  flight.id = row.id;
  flight.topic = is_result ? row.topic : share(*row.topic + "/history");
  launch(std::move(flight), std::move(row.payload), false,
         is_result ? FlowControl::Traffic::live : FlowControl::Traffic::backlog, now);
}

void Outbox::launch(Flight flight, SharedText payload, bool retained, FlowControl::Traffic traffic, Instant now) {
  if (flights_.empty()) last_heard_ = now;
  flight.ticket = ++last_ticket_;
  flight.departure = flow_.sent(traffic, flight.topic->size() + payload->size() + kWireOverheadBytes, now);
  outgoing_.push_back({flight.ticket, flight.topic, std::move(payload), retained});
  flights_.push_back(std::move(flight));
}

}  // namespace penstock
