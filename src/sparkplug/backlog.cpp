#include "sparkplug/backlog.h"

#include <spdlog/spdlog.h>

namespace penstock::sparkplug {
namespace {

constexpr Duration kWritePeriod = 1s;
/// A confirmation that takes longer may never come.
constexpr Duration kOverdue = 2s;
constexpr size_t kSamplesPerLook = 250;
constexpr size_t kSamplesPerTrim = 2000;
constexpr int kTrimsAtOnce = 25;
constexpr size_t kMostInMemory = 20'000;
/// Of the samples whose ids alone are in memory.
constexpr size_t kMostTracked = 100'000;
/// A host that asks for one rebirth after another must not keep the same samples going round.
constexpr int kMostDeliveries = 3;

}  // namespace

/// Ids begin at the time, so that they are new even if the store cannot be read now.
Backlog::Backlog(SampleStore& store, const Clock& clock, Limits limits)
    : store_(store),
      clock_(clock),
      limits_(limits),
      next_id_(std::max(store.last_id(), epoch_milliseconds(clock.wall()) * 1000) + 1) {}

SampleId Backlog::add(const std::string& device, Metric metric) {
  const SampleId id = next_id_++;
  unwritten_.emplace_hint(unwritten_.end(), id, Unwritten{{id, device, std::move(metric)}, clock_.now()});
  return id;
}

void Backlog::add_owed(const std::string& device, Metric metric) { rewind_to(add(device, std::move(metric))); }

SampleId Backlog::add_claimed(const std::string& device, Metric metric) {
  const SampleId id = add(device, std::move(metric));
  stages_.emplace_hint(stages_.end(), id, Stage::claimed);
  if (!has_more_) cursor_ = id;
  return id;
}

void Backlog::rewind_to(SampleId id) {
  cursor_ = std::min(cursor_, id - 1);
  has_more_ = true;
}

std::optional<Backlog::Stage> Backlog::stage_of(SampleId id) const {
  const auto found = stages_.find(id);
  return found == stages_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<StoredSample> Backlog::oldest_after(SampleId after, size_t most) {
  auto stored = store_.read(after, most);
  if (!stored) note(stored.error());
  std::vector<StoredSample> samples = std::move(stored).value_or(std::vector<StoredSample>());
  const size_t from_store = samples.size();
  for (auto next = unwritten_.upper_bound(after); next != unwritten_.end() && samples.size() < from_store + most;
       ++next)
    samples.push_back(next->second.sample);
  std::ranges::sort(samples, {}, &StoredSample::id);
  if (samples.size() > most) samples.resize(most);
  return samples;
}

std::vector<StoredSample> Backlog::claim(const std::function<Verdict(const StoredSample&)>& judge) {
  std::vector<StoredSample> claimed;
  if (!has_more_) return claimed;
  std::vector<StoredSample> samples = oldest_after(cursor_, kSamplesPerLook);
  has_more_ = samples.size() == kSamplesPerLook;
  for (StoredSample& sample : samples) {
    cursor_ = sample.id;
    if (stages_.contains(sample.id) || to_remove_.contains(sample.id)) continue;
    // While the store cannot delete, each one that is taken from it stays in memory.
    const bool has_room = to_remove_.size() < kMostTracked || unwritten_.contains(sample.id);
    switch (has_room ? judge(sample) : Verdict::wait) {
      case Verdict::send:
        stages_.emplace(sample.id, Stage::claimed);
        claimed.push_back(std::move(sample));
        break;
      case Verdict::wait: {
        SampleId& first = first_waiting_.try_emplace(sample.device, sample.id).first->second;
        first = std::min(first, sample.id);
        break;
      }
      case Verdict::drop: drop(sample.id); break;
    }
  }
  return claimed;
}

void Backlog::resume(const std::string& device) {
  if (const auto waiting = first_waiting_.extract(device)) rewind_to(waiting.mapped());
}

void Backlog::resume_all() {
  first_waiting_.clear();
  rewind_to(1);
}

void Backlog::give_back(SampleId id) {
  if (stages_.erase(id) > 0) rewind_to(id);
}

void Backlog::forget(SampleId id) {
  stages_.erase(id);
  deliveries_.erase(id);
  if (unwritten_.erase(id) == 0) to_remove_.insert(id);
}

void Backlog::drop(SampleId id) {
  if (stage_of(id) != Stage::confirmed && !deliveries_.contains(id)) ++dropped_;
  forget(id);
}

void Backlog::sent(SampleId id) { sent_.push_back(id); }

void Backlog::confirmation_asked() {
  asked_.insert(asked_.end(), sent_.begin(), sent_.end());
  sent_.clear();
}

void Backlog::confirmed() {
  for (const SampleId id : asked_) {
    if (const auto stage = stages_.find(id); stage != stages_.end()) stage->second = Stage::confirmed;
  }
  if (!asked_.empty()) held_.push_back({std::exchange(asked_, {}), clock_.now()});
  while (awaits_release() || (!held_.empty() && stages_.size() > kMostTracked)) release_oldest_batch();
}

bool Backlog::awaits_release() const {
  return !held_.empty() && clock_.now() >= held_.front().confirmed_at + limits_.hold;
}

void Backlog::release_oldest_batch() {
  for (const SampleId id : held_.front().ids) {
    if (stages_.contains(id)) forget(id);
  }
  held_.pop_front();
}

void Backlog::start_over() {
  for (const auto& [id, stage] : std::exchange(stages_, {})) {
    if (stage == Stage::confirmed && ++deliveries_[id] == kMostDeliveries) forget(id);
  }
  while (deliveries_.size() > kMostTracked) deliveries_.erase(std::prev(deliveries_.end()));
  sent_.clear();
  asked_.clear();
  held_.clear();
  resume_all();
}

void Backlog::keep_up() {
  if (clock_.now() < next_write_) return;
  next_write_ = clock_.now() + kWritePeriod;
  trim();
  write(unwritten_.size() > kMostInMemory);
  while (unwritten_.size() > kMostInMemory) drop(unwritten_.begin()->first);
}

void Backlog::save() {
  start_over();
  trim();
  write(true);
  if (!unwritten_.empty()) spdlog::error("sparkplug: {} samples could not be stored, and are lost", unwritten_.size());
}

uint64_t Backlog::total() const {
  const uint64_t stored = store_.count();
  return stored - std::min<uint64_t>(stored, to_remove_.size()) + unwritten_.size();
}

void Backlog::trim() {
  // What a host most likely has goes before what it cannot have.
  while (!held_.empty() && total() > limits_.most_samples) release_oldest_batch();
  SampleId after = 0;
  for (int round = 0; round < kTrimsAtOnce && total() > limits_.most_samples; ++round) {
    uint64_t excess = total() - limits_.most_samples;
    for (const StoredSample& sample :
         oldest_after(after, std::min<uint64_t>(excess + to_remove_.size(), kSamplesPerTrim))) {
      after = sample.id;
      if (excess == 0 || to_remove_.contains(sample.id) || to_remove_.size() >= 2 * kMostTracked) continue;
      drop(sample.id);
      --excess;
    }
  }
}

void Backlog::write(bool everything) {
  std::vector<const StoredSample*> due;
  for (const auto& [id, entry] : unwritten_) {
    const auto stage = stage_of(id);
    if (everything || !stage || (stage == Stage::claimed && clock_.now() >= entry.since + kOverdue))
      due.push_back(&entry.sample);
  }
  if (due.empty() && to_remove_.empty() && problem_.empty()) return;
  // Apart and first, as it makes room.
  const auto removed = store_.remove({to_remove_.begin(), to_remove_.end()});
  if (removed) to_remove_.clear();
  const auto added = removed ? store_.add(due) : removed;
  if (!added) return note(added.error());
  for (const StoredSample* sample : due) unwritten_.erase(SampleId{sample->id});
  if (std::exchange(problem_, {}).empty()) return;
  spdlog::info("sparkplug: samples can be stored again");
  resume_all();
}

void Backlog::note(const std::string& problem) {
  if (std::exchange(problem_, problem) == problem) return;
  spdlog::error("sparkplug: samples cannot be stored: {}. Live values go on, and up to {} samples wait in memory",
                problem, kMostInMemory);
}

Backlog::Stats Backlog::stats() const {
  const uint64_t all = total();
  return {all - std::min<uint64_t>(all, stages_.size()), dropped_ + store_.lost(),
          problem_.empty() ? store_.damage() : problem_};
}

}  // namespace penstock::sparkplug
