// What the outbox writes to the disk, erases from it and reads back, and when.
#pragma once

#include "outbox/disk_job.h"
#include "outbox/queues.h"

namespace penstock {

class DiskPlan {
 public:
  /// Erasing and the list of topics can wait this long, so that they share a write.
  static constexpr Duration kChoreDelay = 250ms;

  struct Commit {
    Lane lane = Lane::records;
    /// Of its held message, or 0.
    uint64_t id = 0;
    std::shared_ptr<const Changes> changes;
    OnStored on_stored;
  };

  explicit DiskPlan(Queues& queues) : queues_(queues) {}

  void add(Commit commit, Instant now);
  /// Callbacks of commits that found their queue full.
  std::vector<OnStored> take_overflow() { return std::exchange(overflow_, {}); }
  void plan_chores(Instant due) { chores_due_ = std::min(chores_due_, due); }
  /// For a shutdown: nothing is put off any longer.
  void hurry();
  /// Has each backlog read again from its beginning.
  void rewind();

  [[nodiscard]] bool has_work(Instant now) const;
  DiskJob begin_job(Instant now);
  void finish_job(DiskJob& job, Instant now);
  /// The first time after `after` at which work falls due.
  [[nodiscard]] Instant next_deadline(Instant after) const;

  [[nodiscard]] bool has_failed_writes() const { return retry_at_ != kNever; }
  [[nodiscard]] bool is_readable() const { return read_again_at_ == Instant{}; }

 private:
  [[nodiscard]] std::optional<OutboxRange> wanted_page(Instant now) const;
  void collect(DiskJob& job, Commit commit);
  void collect_failed(DiskJob& job);
  void note_writes(const DiskJob& job);

  Queues& queues_;
  std::deque<Commit> commits_;
  /// Changes that the disk failed to take, oldest first.
  std::deque<Commit> failed_commits_;
  std::vector<OnStored> overflow_;
  Instant chores_due_ = kNever;
  /// For all that the disk failed to do.
  Instant retry_at_ = kNever;
  Instant read_again_at_;
  /// The page that is being read is of no use.
  bool rewound_ = false;
};

}  // namespace penstock
