#include "outbox/disk_plan.h"

#include <algorithm>

namespace penstock {
namespace {

constexpr Duration kDiskRetryPause = 1s;
/// The next page is read while this many rows of the last are left, so that the link never waits for the disk.
constexpr size_t kRefillBelowRows = 256;

}  // namespace

void DiskPlan::add(Commit commit, Instant now) {
  commits_.push_back(std::move(commit));
  if (commits_.size() <= kMostHeldMessages) return;
  Commit& oldest = commits_.front();
  queues_[oldest.lane].end_writing(oldest.id, false);
  if (oldest.on_stored) overflow_.push_back(std::move(oldest.on_stored));
  commits_.pop_front();
  retry_at_ = std::min(retry_at_, now);
}

void DiskPlan::hurry() {
  chores_due_ = Instant{};
  if (has_failed_writes()) retry_at_ = Instant{};
}

void DiskPlan::rewind() {
  for (const Lane lane : kLanes) queues_[lane].rewind();
  rewound_ = true;
}

std::optional<OutboxRange> DiskPlan::wanted_page(Instant now) const {
  if (queues_.link() != Queues::Link::up || queues_.is_saving_all() || now < read_again_at_) return std::nullopt;
  for (const Lane lane : kLanes) {
    const OutboxRange range = queues_[lane].unread();
    if (range.after < range.through && queues_[lane].rows_read() < kRefillBelowRows) return range;
  }
  return std::nullopt;
}

bool DiskPlan::has_work(Instant now) const {
  return !commits_.empty() || queues_.has_readings_due() || now >= chores_due_ || now >= retry_at_ || wanted_page(now);
}

Instant DiskPlan::next_deadline(Instant after) const {
  Instant deadline = kNever;
  for (const Instant due : {chores_due_, retry_at_, read_again_at_}) {
    if (due > after) deadline = std::min(deadline, due);
  }
  return deadline;
}

void DiskPlan::collect(DiskJob& job, Commit commit) {
  if (commit.on_stored) job.callbacks.emplace_back(job.entries.size(), std::move(commit.on_stored));
  job.entries.push_back({queues_[commit.lane].begin_writing(commit.id), std::move(commit.changes)});
}

void DiskPlan::collect_failed(DiskJob& job) {
  for (Commit& commit : std::exchange(failed_commits_, {})) collect(job, std::move(commit));
  for (const Lane lane : {Lane::results, Lane::records}) {
    for (const auto& [id, message] : queues_[lane].held()) {
      if (message.disk == HeldMessage::Disk::failed) collect(job, {lane, id});
    }
  }
}

DiskJob DiskPlan::begin_job(Instant now) {
  DiskJob job;
  // What failed goes before anything newer, to keep the order.
  const bool retrying = has_failed_writes() && (now >= retry_at_ || !commits_.empty() || queues_.has_readings_due());
  if (retrying) collect_failed(job);
  for (Commit& commit : std::exchange(commits_, {})) collect(job, std::move(commit));
  if (queues_.has_readings_due() || retrying) {
    for (OutboxRow& row : queues_.begin_writing_readings()) job.entries.push_back({std::move(row)});
  }
  for (const Lane lane : kLanes) job.delivered[lane] = queues_[lane].take_ids_to_erase();
  if (now >= chores_due_ || retrying) {
    job.topics = std::exchange(queues_.topics().unsaved(), {});
    chores_due_ = kNever;
  }
  if (retrying) retry_at_ = kNever;
  // An alarm or a result does not wait for a page to be read.
  if (job.entries.empty() || retrying || job.entries.front().row.value_or(OutboxRow{}).lane == Lane::readings) {
    job.wanted = wanted_page(now);
  }
  rewound_ = false;
  return job;
}

void DiskPlan::note_writes(const DiskJob& job) {
  for (size_t index = 0; index < job.entries.size(); ++index) {
    const auto& [row, changes] = job.entries[index];
    const bool written = index < job.entries_written;
    if (row) queues_[row->lane].end_writing(row->id, written);
    if (written || !changes) continue;
    failed_commits_.push_back({row ? row->lane : Lane::records, row ? row->id : 0, changes});
    if (failed_commits_.size() > kMostHeldMessages) failed_commits_.pop_front();
  }
  queues_.release_settled();
}

void DiskPlan::finish_job(DiskJob& job, Instant now) {
  note_writes(job);
  const bool all_written = job.entries_written == job.entries.size();
  bool failed = !all_written || !job.topics_written;
  for (const Lane lane : kLanes) {
    queues_[lane].count_lost_in_writing(all_written);
    if (job.erased[lane]) continue;
    failed = true;
    queues_[lane].erase_later(job.delivered[lane]);
  }
  if (!job.topics_written) queues_.topics().unsaved().merge(job.topics);
  if (failed) retry_at_ = std::min(retry_at_, now + kDiskRetryPause);

  if (!job.wanted) return;
  read_again_at_ = job.page ? Instant{} : now + kDiskRetryPause;
  if (job.page && !rewound_) queues_[job.wanted->lane].add_page(*std::move(job.page));
}

}  // namespace penstock
