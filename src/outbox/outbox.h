#pragma once

#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "model/time.h"
#include "outbox/disk_job.h"
#include "outbox/flow_control.h"
#include "outbox/message.h"
#include "outbox/retained_topics.h"

namespace penstock {

/// Decides what goes to the broker and what to the disk, and when. It does no I/O and reads no clock.
///
/// A reading, record or result is held in memory until it is either acknowledged, or both stored and no longer
/// wanted live. The stored rows below the oldest held message are the backlog, so the backlog is always in order.
class Outbox {
 public:
  /// Half of the promised second is for the PUBACK, and half for the disk.
  static constexpr Duration kSaveAfter = 500ms;
  /// For each lane, and for changes. Only a disk that hangs or fails lets so many gather.
  static constexpr size_t kMostHeld = 16'384;

  Outbox(const PerLane<uint64_t>& newest_stored, const std::vector<std::string>& retained_topics);

  void add(Message message, Instant now);
  void commit(std::optional<Message> message, Changes changes, OnStored on_stored, Instant now);
  void retire(const std::function<bool(const std::string&)>& wanted);
  void republish(std::string_view prefix) { topics_.resend(prefix); }

  void link_up(size_t most_in_flight, Instant now);
  /// Also when the first try to connect fails.
  void link_down();
  /// Retained, ahead of all that waits, and not kept.
  void announce(std::string topic, std::string payload);
  /// `accepted` is false if the broker refused the message.
  void answered(uint32_t ticket, bool accepted, Instant now);
  /// Lets time pass, and returns what to publish now, in order.
  std::vector<Publish> advance(Instant now);

  [[nodiscard]] bool has_disk_work(Instant now) const;
  /// One job at a time.
  DiskJob begin_disk_job(Instant now);
  void finish_disk_job(DiskJob& job, Instant now);
  /// Callbacks of commits that found their queue full.
  std::vector<OnStored> take_overflow() { return std::exchange(overflow_, {}); }

  /// For a shutdown: leaves the backlog of readings and records for the next run.
  void wind_down() { winding_down_ = true; }
  /// For a shutdown: from now on nothing is put off that the disk can do, and only announce() publishes.
  void save_all();

  /// When advance() is next needed if nothing else happens.
  [[nodiscard]] Instant next_deadline() const;
  /// advance() would publish.
  [[nodiscard]] bool can_publish() const;
  /// Something waits to go out live, or for its PUBACK.
  [[nodiscard]] bool busy() const;
  /// Since when a PUBACK is owed and none has come; kNever if none is owed.
  [[nodiscard]] Instant silent_since() const { return flights_.empty() ? kNever : last_heard_; }
  [[nodiscard]] uint64_t delivered() const { return delivered_; }
  /// Waiting messages, given the number of rows on the disk.
  [[nodiscard]] uint64_t depth(uint64_t stored_rows) const;
  /// From memory. The store counts its own.
  [[nodiscard]] uint64_t dropped(Lane lane) const { return lanes_[lane].dropped; }

 private:
  enum class Link { starting, up, down };
  enum class Place { waiting, in_flight, backlog };
  enum class Disk { unsaved, writing, stored, failed };

  struct Held {
    SharedText topic;
    SharedText payload;
    Instant since;
    Place place = Place::waiting;
    Disk disk = Disk::unsaved;
  };
  using HeldMap = std::map<uint64_t, Held>;

  struct Queue {
    HeldMap held;
    /// Records and results that wait to go out live. Readings wait at their topics.
    std::deque<uint64_t> waiting;
    /// The backlog on the disk ends at `newest_stored`, and was read into `page` as far as `read_through`.
    uint64_t newest_stored = 0;
    uint64_t read_through = 0;
    std::deque<OutboxRow> page;
    /// Acknowledged, and still on the disk.
    std::vector<uint64_t> delivered;
    uint64_t dropped = 0;
    /// Pushed out of memory while being written: lost only if that write fails.
    uint64_t unconfirmed = 0;
  };

  struct Flight {
    enum class Kind { announcement, state, clearing, held, stored };
    Kind kind = Kind::state;
    Lane lane = Lane::readings;
    uint64_t id = 0;
    SharedText topic;
    uint32_t ticket = 0;
    FlowControl::Departure departure;
  };

  struct Commit {
    Lane lane = Lane::records;
    /// Of its held message, or 0.
    uint64_t id = 0;
    std::shared_ptr<const Changes> changes;
    OnStored on_stored;
  };

  // outbox.cpp
  uint64_t hold(Message message, Instant now);
  void limit_held(Lane lane);
  void age_readings(Instant born_by);
  void stop_waiting(Lane lane, HeldMap::iterator message);
  void to_backlog(Lane lane, HeldMap::iterator message);
  void release_settled();
  void settle(const Flight& flight, Instant now);
  void rewind();

  // outbox_sending.cpp
  [[nodiscard]] bool has_room(FlowControl::Traffic traffic) const;
  [[nodiscard]] uint64_t next_urgent(Lane lane) const;
  [[nodiscard]] uint64_t next_unsaved_backlog(Lane lane) const;
  [[nodiscard]] bool has_backlog_ready(Lane lane) const;
  [[nodiscard]] uint64_t next_result() const;
  [[nodiscard]] bool has_live_ready() const;
  void send_live(Instant now);
  void send_held(Lane lane, HeldMap::iterator message, Instant now);
  void send_topic(RetainedTopic& topic, Instant now);
  void send_backlog(Lane lane, Instant now);
  void launch(Flight flight, SharedText payload, bool retained, FlowControl::Traffic traffic, Instant now);

  // outbox_saving.cpp
  [[nodiscard]] OutboxRange unread(Lane lane) const;
  [[nodiscard]] std::optional<OutboxRange> wanted_page(Instant now) const;
  void plan_chores(Instant due) { chores_due_ = std::min(chores_due_, due); }
  void collect_commits(DiskJob& job, bool retrying);
  void note_written(const OutboxRow& row, bool written);

  RetainedTopics topics_;
  PerLane<Queue> lanes_;
  uint64_t last_id_ = 0;
  uint64_t delivered_ = 0;
  bool winding_down_ = false;
  bool saving_all_ = false;

  Link link_ = Link::starting;
  size_t most_in_flight_ = 0;
  FlowControl flow_;
  std::deque<Flight> flights_;
  std::vector<Publish> outgoing_;
  std::optional<Message> announcement_;
  uint32_t last_ticket_ = 0;
  Instant last_heard_;
  /// Turns left until all retained state has gone out on this connection.
  size_t refresh_left_ = 0;
  /// When what the broker refused is offered again.
  Instant reoffer_at_ = kNever;
  Duration reoffer_pause_{};

  std::deque<Commit> commits_;
  /// Changes that the disk failed to take, oldest first.
  std::deque<Commit> failed_commits_;
  std::vector<OnStored> overflow_;
  /// Readings up to this id are old enough to be stored.
  uint64_t aged_through_ = 0;
  bool readings_due_ = false;
  /// For erasing and for the list of topics.
  Instant chores_due_ = kNever;
  /// For all that the disk failed to do.
  Instant retry_at_ = kNever;
  Instant read_again_at_;
  /// The page that is being read is of no use.
  bool rewound_ = false;
  /// advance() has seen these pass, so they are the disk's turn and no longer deadlines.
  Instant advanced_to_;
};

}  // namespace penstock
