#include "outbox/outbox.h"

#include <algorithm>

namespace penstock {

void Outbox::add(Message message, Instant now) {
  if (lane_of(message.delivery) == Lane::readings) {
    hold(std::move(message), now);
  } else {
    commit(std::move(message), {}, {}, now);
  }
}

void Outbox::commit(std::optional<Message> message, Changes changes, OnStored on_stored, Instant now) {
  DiskPlan::Commit commit{.on_stored = std::move(on_stored)};
  if (changes.device_state || changes.final_result || changes.journal) {
    commit.changes = std::make_shared<const Changes>(std::move(changes));
  }
  if (message) {
    commit.lane = lane_of(message->delivery);
    commit.id = hold(std::move(*message), now);
  }
  disk_.add(std::move(commit), now);
}

uint64_t Outbox::hold(Message message, Instant now) {
  const uint64_t id = queues_.hold(std::move(message), now);
  if (queues_.topics().has_unsaved()) disk_.plan_chores(now + DiskPlan::kChoreDelay);
  return id;
}

void Outbox::link_up(const LinkLimits& limits, Instant now) {
  queues_.link_up(now);
  sending_.link_up(limits, now);
}

void Outbox::link_down() {
  // A broker that was away may come back with other rules.
  if (queues_.link() == Queues::Link::down) return sending_.try_again();
  queues_.link_down();
  sending_.link_down();
  disk_.rewind();
}

void Outbox::announce(std::string topic, std::string payload) {
  if (queues_.link() == Queues::Link::up) sending_.announce({std::move(topic), std::move(payload)});
}

Instant Outbox::readings_due_at() const {
  const Instant oldest = queues_.oldest_young_reading();
  return oldest == kNever ? kNever : oldest + kSaveAfter;
}

std::vector<Publish> Outbox::advance(Instant now) {
  advanced_to_ = now;
  // Younger ones go along, to keep syncs few; but not those that may well be acknowledged in time.
  if (now >= readings_due_at()) queues_.age_readings(queues_.link() == Queues::Link::down ? now : now - kSaveAfter / 2);
  return sending_.advance(now);
}

void Outbox::save_all() {
  queues_.save_all();
  disk_.hurry();
}

Instant Outbox::next_deadline() const {
  return std::min({sending_.next_deadline(), readings_due_at(), disk_.next_deadline(advanced_to_)});
}

bool Outbox::busy() const {
  if (queues_.link() == Queues::Link::down) return false;
  const bool any_waits =
      queues_.topics().turns() > 0 || queues_[Lane::records].has_waiting() || queues_[Lane::results].has_waiting();
  return sending_.has_unanswered() || (any_waits && !queues_.is_saving_all());
}

uint64_t Outbox::depth(uint64_t stored_rows) const {
  uint64_t waiting = stored_rows;
  uint64_t acknowledged = 0;
  for (const Lane lane : kLanes) {
    waiting += queues_[lane].count_not_stored();
    acknowledged += queues_[lane].count_to_erase();
  }
  return waiting - std::min(waiting, acknowledged);
}

}  // namespace penstock
