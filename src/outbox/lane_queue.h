// One lane of the outbox: the messages that are held in memory, and behind them the backlog on the disk.
#pragma once

#include <deque>
#include <map>
#include <utility>

#include "model/time.h"
#include "store/rows.h"

namespace penstock {

struct HeldMessage {
  enum class Place { waiting, in_flight, backlog };
  enum class Disk { unsaved, writing, stored, failed };

  SharedText topic;
  SharedText payload;
  Instant since;
  Place place = Place::waiting;
  Disk disk = Disk::unsaved;

  [[nodiscard]] bool is_only_in_memory() const { return disk == Disk::unsaved || disk == Disk::failed; }
};

/// A message is held until it is either acknowledged, or both stored and no longer wanted live. The stored rows below
/// the oldest held message are the backlog, so the backlog is always in order.
class LaneQueue {
 public:
  LaneQueue() = default;
  LaneQueue(Lane lane, uint64_t newest_stored) : lane_(lane), newest_stored_(newest_stored) {}

  /// By id.
  [[nodiscard]] const std::map<uint64_t, HeldMessage>& held() const { return held_; }
  void hold(uint64_t id, HeldMessage message);
  void put_in_flight(uint64_t id);
  /// Gives up sending it live.
  void move_to_backlog(uint64_t id);
  /// For lack of room. It is lost unless the disk has it.
  void push_out(uint64_t id);
  /// True when the disk has a row of it, which is then to be erased.
  bool acknowledge(uint64_t id);

  /// Records and results wait here to go out live. Readings wait at their topics.
  [[nodiscard]] bool has_waiting() const { return !waiting_.empty(); }
  /// The oldest that waits, if the disk has answered for it; else 0.
  [[nodiscard]] uint64_t next_urgent() const;
  /// The next of the backlog, if that is one which the disk failed to take; else 0.
  [[nodiscard]] uint64_t next_unsaved_backlog() const;
  /// It is in flight, and not the next again before rewind().
  void take_unsaved_backlog(uint64_t id);

  /// Empty unless the message is only in memory.
  std::optional<OutboxRow> begin_writing(uint64_t id);
  void end_writing(uint64_t id, bool written);
  /// After a round of writes: those that were pushed out during it are lost if it failed.
  void count_lost_in_writing(bool all_written);
  std::vector<uint64_t> take_ids_to_erase() { return std::exchange(ids_to_erase_, {}); }
  void erase_later(const std::vector<uint64_t>& ids);

  /// The part of the backlog that has yet to be read from the disk.
  [[nodiscard]] OutboxRange unread() const;
  [[nodiscard]] bool is_read_to_end() const { return read_through_ >= newest_stored_; }
  void add_page(OutboxPage page);
  [[nodiscard]] size_t rows_read() const { return page_.size(); }
  OutboxRow take_row();
  /// Has the backlog read again from its beginning.
  void rewind();

  [[nodiscard]] uint64_t count_not_stored() const;
  [[nodiscard]] uint64_t count_to_erase() const { return ids_to_erase_.size(); }
  [[nodiscard]] uint64_t dropped() const { return dropped_; }

 private:
  void stop_waiting(uint64_t id);

  Lane lane_ = Lane::readings;
  std::map<uint64_t, HeldMessage> held_;
  std::deque<uint64_t> waiting_;
  /// The backlog on the disk ends at `newest_stored_`, and was read into `page_` as far as `read_through_`.
  uint64_t newest_stored_ = 0;
  uint64_t read_through_ = 0;
  uint64_t unsaved_taken_through_ = 0;
  std::deque<OutboxRow> page_;
  std::vector<uint64_t> ids_to_erase_;
  uint64_t dropped_ = 0;
  uint64_t pushed_out_in_writing_ = 0;
};

}  // namespace penstock
