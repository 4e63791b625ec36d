// Decides what goes to the broker and what to the disk, and when. It does no I/O and reads no clock.
#pragma once

#include "outbox/send_plan.h"

namespace penstock {

class Outbox {
 public:
  /// Half of the promised second is for the PUBACK, and half for the disk.
  static constexpr Duration kSaveAfter = 500ms;

  Outbox(const PerLane<uint64_t>& newest_stored, const std::vector<std::string>& retained_topics)
      : queues_(newest_stored, retained_topics) {}
  Outbox(const Outbox&) = delete;
  Outbox& operator=(const Outbox&) = delete;

  void add(Message message, Instant now);
  void commit(std::optional<Message> message, Changes changes, OnStored on_stored, Instant now);
  void retire(const std::function<bool(const std::string&)>& wanted) { queues_.retire(wanted); }
  void republish(std::string_view prefix) { queues_.topics().resend(prefix); }

  void insist_on_results(std::function<bool(const std::string&)> is_wanted) {
    sending_.insist_on_results(std::move(is_wanted));
  }
  /// All that the broker has not taken is offered again at once.
  void try_again() { sending_.try_again(); }

  void link_up(const LinkLimits& limits, Instant now);
  /// Before link_down(), if it was the broker that ended the connection.
  HangUp hung_up(Instant now) { return sending_.hung_up(now); }
  /// Also when the first try to connect fails.
  void link_down();
  /// Retained, ahead of all that waits, and not kept.
  void announce(std::string topic, std::string payload);
  /// `accepted` is false if the broker refused the message.
  void answered(uint32_t ticket, bool accepted, Instant now) { sending_.answered(ticket, accepted, now); }
  /// Lets time pass, and returns what to publish now, in order.
  std::vector<Publish> advance(Instant now);

  [[nodiscard]] bool has_disk_work(Instant now) const { return disk_.has_work(now); }
  /// One job at a time.
  DiskJob begin_disk_job(Instant now) { return disk_.begin_job(now); }
  void finish_disk_job(DiskJob& job, Instant now) { disk_.finish_job(job, now); }
  /// Callbacks of commits that found their queue full.
  std::vector<OnStored> take_overflow() { return disk_.take_overflow(); }

  /// For a shutdown: leaves the backlog of readings and records for the next run.
  void wind_down() { sending_.wind_down(); }
  /// For a shutdown: from now on nothing is put off that the disk can do, and only announce() publishes.
  void save_all();

  /// When advance() is next needed if nothing else happens.
  [[nodiscard]] Instant next_deadline() const;
  /// advance() would publish.
  [[nodiscard]] bool can_publish() const { return sending_.can_publish(); }
  /// Something waits to go out live, or for its PUBACK.
  [[nodiscard]] bool busy() const;
  /// Since when a PUBACK is owed and none has come; kNever if none is owed.
  [[nodiscard]] Instant silent_since() const { return sending_.silent_since(); }
  [[nodiscard]] uint64_t delivered() const { return sending_.delivered(); }
  [[nodiscard]] bool would_pass(Footprint message, Instant now) const { return sending_.would_pass(message, now); }
  [[nodiscard]] std::vector<std::string> set_aside() const { return sending_.set_aside(); }
  std::vector<Notice> take_notices() { return sending_.take_notices(); }
  [[nodiscard]] uint64_t given_up() const { return sending_.given_up(); }
  /// Undelivered, and only in memory.
  [[nodiscard]] uint64_t unsaved(Lane lane) const { return queues_[lane].count_not_stored(); }
  /// Waiting messages, given the number of rows on the disk.
  [[nodiscard]] uint64_t depth(uint64_t stored_rows) const;
  /// From memory. The store counts its own.
  [[nodiscard]] uint64_t dropped(Lane lane) const { return queues_[lane].dropped(); }

 private:
  uint64_t hold(Message message, Instant now);
  [[nodiscard]] Instant readings_due_at() const;

  Queues queues_;
  DiskPlan disk_{queues_};
  SendPlan sending_{queues_, disk_};
  /// What advance() has seen fall due is the disk's turn, and no longer a deadline.
  Instant advanced_to_;
};

}  // namespace penstock
