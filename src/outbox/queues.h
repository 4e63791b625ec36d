// All that waits in the outbox, and the rules by which a message stops waiting to go out live.
#pragma once

#include "outbox/lane_queue.h"
#include "outbox/message.h"
#include "outbox/retained_topics.h"

namespace penstock {

/// For each lane, and for changes. Only a disk that hangs or fails lets so many gather.
inline constexpr size_t kMostHeldMessages = 16'384;

Lane lane_of(Delivery delivery);

class Queues {
 public:
  enum class Link { starting, up, down };

  Queues(const PerLane<uint64_t>& newest_stored, const std::vector<std::string>& retained_topics);

  LaneQueue& operator[](Lane lane) { return lanes_[lane]; }
  const LaneQueue& operator[](Lane lane) const { return lanes_[lane]; }
  RetainedTopics& topics() { return topics_; }
  [[nodiscard]] const RetainedTopics& topics() const { return topics_; }

  /// Returns the id under which the message is held, or 0 for state.
  uint64_t hold(Message message, Instant now);
  /// Its topic still shows it, unless there is something newer.
  void move_to_backlog(Lane lane, uint64_t id);
  /// With no link, records and results join the backlog once the disk has answered.
  void release_settled();
  void retire(const std::function<bool(const std::string&)>& wanted);

  [[nodiscard]] Link link() const { return link_; }
  void link_up(Instant now);
  void link_down();
  /// For a shutdown: every reading is due for the disk at once.
  void save_all();
  [[nodiscard]] bool is_saving_all() const { return saving_all_; }

  /// Makes the readings that were made by then due for the disk.
  void age_readings(Instant made_by);
  /// When the oldest reading that is not yet due was made. kNever if there is none.
  [[nodiscard]] Instant oldest_young_reading() const;
  [[nodiscard]] bool has_readings_due() const { return readings_due_; }
  /// Those that are due, and those that the disk failed to take.
  std::vector<OutboxRow> begin_writing_readings();

 private:
  void hold_reading(RetainedTopic& topic, uint64_t id, Instant now);

  RetainedTopics topics_;
  PerLane<LaneQueue> lanes_;
  uint64_t last_id_ = 0;
  /// Readings up to this id are old enough to be stored.
  uint64_t aged_through_ = 0;
  bool readings_due_ = false;
  Link link_ = Link::starting;
  bool saving_all_ = false;
};

}  // namespace penstock
