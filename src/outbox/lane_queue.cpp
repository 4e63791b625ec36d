#include "outbox/lane_queue.h"

#include <algorithm>

namespace penstock {
namespace {

using Disk = HeldMessage::Disk;
using Place = HeldMessage::Place;

/// Ids past this are forgotten while the disk fails, which costs only duplicates.
constexpr size_t kMostUnerased = 100'000;

}  // namespace

void LaneQueue::hold(uint64_t id, HeldMessage message) {
  held_.emplace_hint(held_.end(), id, std::move(message));
  if (lane_ != Lane::readings) waiting_.push_back(id);
}

void LaneQueue::stop_waiting(uint64_t id) {
  if (lane_ != Lane::readings && held_.at(id).place == Place::waiting) waiting_.erase(std::ranges::find(waiting_, id));
}

void LaneQueue::put_in_flight(uint64_t id) {
  stop_waiting(id);
  held_.at(id).place = Place::in_flight;
}

void LaneQueue::move_to_backlog(uint64_t id) {
  stop_waiting(id);
  HeldMessage& message = held_.at(id);
  message.place = Place::backlog;
  if (message.disk != Disk::stored) return;
  newest_stored_ = std::max(newest_stored_, id);
  held_.erase(id);
}

void LaneQueue::push_out(uint64_t id) {
  const auto message = held_.extract(id);
  if (!message) return;
  if (message.mapped().is_only_in_memory()) {
    ++dropped_;
    return;
  }
  newest_stored_ = std::max(newest_stored_, id);
  if (message.mapped().disk == Disk::writing) ++pushed_out_in_writing_;
}

bool LaneQueue::acknowledge(uint64_t id) {
  const auto message = held_.extract(id);
  if (message && message.mapped().is_only_in_memory()) return false;
  ids_to_erase_.push_back(id);
  return true;
}

uint64_t LaneQueue::next_urgent() const {
  if (waiting_.empty()) return 0;
  const Disk disk = held_.at(waiting_.front()).disk;
  return disk == Disk::stored || disk == Disk::failed ? waiting_.front() : 0;
}

uint64_t LaneQueue::next_unsaved_backlog() const {
  if (const OutboxRange range = unread(); range.after < range.through) return 0;
  for (auto next = held_.upper_bound(unsaved_taken_through_); next != held_.end(); ++next) {
    const auto& [id, message] = *next;
    if (message.place == Place::in_flight) continue;
    return message.place == Place::backlog && message.disk == Disk::failed ? id : 0;
  }
  return 0;
}

void LaneQueue::take_unsaved_backlog(uint64_t id) {
  put_in_flight(id);
  unsaved_taken_through_ = id;
}

std::optional<OutboxRow> LaneQueue::begin_writing(uint64_t id) {
  const auto found = held_.find(id);
  if (found == held_.end() || !found->second.is_only_in_memory()) return std::nullopt;
  found->second.disk = Disk::writing;
  return OutboxRow{lane_, id, found->second.topic, found->second.payload};
}

void LaneQueue::end_writing(uint64_t id, bool written) {
  const auto found = held_.find(id);
  if (found == held_.end()) return;
  found->second.disk = written ? Disk::stored : Disk::failed;
  if (found->second.place == Place::backlog) move_to_backlog(id);
}

void LaneQueue::count_lost_in_writing(bool all_written) {
  const uint64_t pushed_out = std::exchange(pushed_out_in_writing_, 0);
  if (!all_written) dropped_ += pushed_out;
}

void LaneQueue::erase_later(const std::vector<uint64_t>& ids) {
  if (ids.size() < kMostUnerased) ids_to_erase_.insert(ids_to_erase_.begin(), ids.begin(), ids.end());
}

OutboxRange LaneQueue::unread() const {
  const uint64_t below_held = held_.empty() ? newest_stored_ : held_.begin()->first - 1;
  return {lane_, read_through_, std::min(newest_stored_, below_held)};
}

void LaneQueue::add_page(OutboxPage page) {
  read_through_ = page.through;
  std::ranges::move(page.rows, std::back_inserter(page_));
}

OutboxRow LaneQueue::take_row() {
  OutboxRow row = std::move(page_.front());
  page_.pop_front();
  return row;
}

void LaneQueue::rewind() {
  read_through_ = unsaved_taken_through_ = 0;
  page_.clear();
}

uint64_t LaneQueue::count_not_stored() const {
  return static_cast<uint64_t>(
      std::ranges::count_if(held_, [](const auto& entry) { return entry.second.disk != Disk::stored; }));
}

}  // namespace penstock
