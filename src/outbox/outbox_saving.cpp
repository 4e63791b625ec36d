#include <algorithm>

#include "outbox/outbox.h"

namespace penstock {
namespace {

constexpr Duration kDiskRetryPause = 1s;
/// The next page is read while this many rows of the last are left, so that the link never waits for the disk.
constexpr size_t kRefillBelowRows = 256;
/// Ids past this are forgotten while the disk fails, which costs only duplicates.
constexpr size_t kMostUnerased = 100'000;

}  // namespace

OutboxRange Outbox::unread(Lane lane) const {
  const Queue& queue = lanes_[lane];
  const uint64_t below_held = queue.held.empty() ? queue.newest_stored : queue.held.begin()->first - 1;
  return {lane, queue.read_through, std::min(queue.newest_stored, below_held)};
}

std::optional<OutboxRange> Outbox::wanted_page(Instant now) const {
  if (link_ != Link::up || saving_all_ || now < read_again_at_) return std::nullopt;
  for (const Lane lane : kLanes) {
    const OutboxRange range = unread(lane);
    if (range.after < range.through && lanes_[lane].page.size() < kRefillBelowRows) return range;
  }
  return std::nullopt;
}

bool Outbox::has_disk_work(Instant now) const {
  return !commits_.empty() || readings_due_ || now >= chores_due_ || now >= retry_at_ || wanted_page(now);
}

DiskJob Outbox::begin_disk_job(Instant now) {
  DiskJob job;
  // What failed goes before anything newer, to keep the order.
  const bool retrying = retry_at_ != kNever && (now >= retry_at_ || !commits_.empty() || readings_due_);
  collect_commits(job, retrying);
  if (std::exchange(readings_due_, false) || retrying) {
    for (auto& [id, held] : lanes_[Lane::readings].held) {
      if (id > aged_through_ && held.disk == Disk::unsaved) continue;
      if (held.disk != Disk::unsaved && held.disk != Disk::failed) continue;
      held.disk = Disk::writing;
      job.entries.push_back({OutboxRow{Lane::readings, id, held.topic, held.payload}});
    }
  }
  for (const Lane lane : kLanes) job.delivered[lane] = std::exchange(lanes_[lane].delivered, {});
  if (now >= chores_due_ || retrying) {
    job.topics = std::exchange(topics_.unsaved(), {});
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

void Outbox::collect_commits(DiskJob& job, bool retrying) {
  const auto collect = [&](Commit& commit) {
    StoreEntry entry{.changes = std::move(commit.changes)};
    HeldMap& held = lanes_[commit.lane].held;
    const auto message = held.find(commit.id);
    if (message != held.end() && (message->second.disk == Disk::unsaved || message->second.disk == Disk::failed)) {
      message->second.disk = Disk::writing;
      entry.row = OutboxRow{commit.lane, commit.id, message->second.topic, message->second.payload};
    }
    if (commit.on_stored) job.callbacks.emplace_back(job.entries.size(), std::move(commit.on_stored));
    job.entries.push_back(std::move(entry));
  };
  if (retrying) {
    for (Commit& commit : std::exchange(failed_commits_, {})) collect(commit);
    for (const Lane lane : {Lane::results, Lane::records}) {
      for (const auto& [id, held] : lanes_[lane].held) {
        Commit again{lane, id};
        if (held.disk == Disk::failed) collect(again);
      }
    }
  }
  for (Commit& commit : std::exchange(commits_, {})) collect(commit);
}

void Outbox::note_written(const OutboxRow& row, bool written) {
  HeldMap& held = lanes_[row.lane].held;
  const auto message = held.find(row.id);
  if (message == held.end()) return;
  message->second.disk = written ? Disk::stored : Disk::failed;
  if (written && message->second.place == Place::backlog) to_backlog(row.lane, message);
}

void Outbox::finish_disk_job(DiskJob& job, Instant now) {
  const bool all_written = job.entries_written == job.entries.size();
  bool failed = !all_written || !job.topics_written;
  for (size_t index = 0; index < job.entries.size(); ++index) {
    const auto& [row, changes] = job.entries[index];
    const bool written = index < job.entries_written;
    if (row) note_written(*row, written);
    if (written || !changes) continue;
    failed_commits_.push_back({row ? row->lane : Lane::records, row ? row->id : 0, changes});
    if (failed_commits_.size() > kMostHeld) failed_commits_.pop_front();
  }
  release_settled();

  for (const Lane lane : kLanes) {
    Queue& queue = lanes_[lane];
    const uint64_t unconfirmed = std::exchange(queue.unconfirmed, 0);
    if (!all_written) queue.dropped += unconfirmed;
    if (job.erased[lane]) continue;
    failed = true;
    const std::vector<uint64_t>& ids = job.delivered[lane];
    if (ids.size() < kMostUnerased) queue.delivered.insert(queue.delivered.begin(), ids.begin(), ids.end());
  }
  if (!job.topics_written) topics_.unsaved().merge(job.topics);
  if (failed) retry_at_ = std::min(retry_at_, now + kDiskRetryPause);

  if (!job.wanted) return;
  read_again_at_ = job.page ? Instant{} : now + kDiskRetryPause;
  if (!job.page || rewound_) return;
  Queue& queue = lanes_[job.wanted->lane];
  queue.read_through = job.page->through;
  std::ranges::move(job.page->rows, std::back_inserter(queue.page));
}

}  // namespace penstock
