// Keeps each sample until a host has most likely got it, and tells which are to be sent again.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "sparkplug/sample_store.h"

namespace penstock::sparkplug {

/// A sample is owed until it is claimed for sending. It is then sent, confirmed by the broker, and held for a while, as
/// a host that has died shows only later. Samples that pass through all this promptly never touch the disk.
class Backlog {
 public:
  struct Limits {
    uint64_t most_samples = 0;
    Duration hold{};
  };
  Backlog(SampleStore& store, const Clock& clock, Limits limits);
  void set_limits(Limits limits) { limits_ = limits; }

  void add_owed(const std::string& device, Metric metric);
  SampleId add_claimed(const std::string& device, Metric metric);

  enum class Verdict { send, wait, drop };
  /// Looks at the next few that are owed, oldest first, and claims those that are to be sent.
  std::vector<StoredSample> claim(const std::function<Verdict(const StoredSample&)>& judge);
  /// False once claim() has looked at them all.
  [[nodiscard]] bool has_more() const { return has_more_; }
  /// Has claim() look again at those that were to wait.
  void resume(const std::string& device);
  void resume_all();
  /// It is owed again.
  void give_back(SampleId id);
  /// It can never be sent.
  void drop(SampleId id);

  void sent(SampleId id);
  /// The next confirmed() is for all that was sent so far.
  void confirmation_asked();
  void confirmed();
  /// Only a confirmation ends the holding: on a dead link, the news of a dead host would not come.
  [[nodiscard]] bool awaits_release() const;
  /// All that was claimed, or is held, is owed again.
  void start_over();

  /// Call several times a second. It writes to the store now and then.
  void keep_up();
  /// Puts all in the store, for the next run.
  void save();

  struct Stats {
    uint64_t waiting = 0;
    uint64_t dropped = 0;
    /// Why the store cannot be used. Empty when it can.
    std::string problem;
  };
  [[nodiscard]] Stats stats() const;
  /// For those that were lost before they came here.
  void count_dropped(uint64_t samples) { dropped_ += samples; }

 private:
  struct Unwritten {
    StoredSample sample;
    Instant since;
  };
  struct Batch {
    std::vector<SampleId> ids;
    Instant confirmed_at;
  };
  enum class Stage { claimed, confirmed };

  SampleId add(const std::string& device, Metric metric);
  void rewind_to(SampleId id);
  [[nodiscard]] std::optional<Stage> stage_of(SampleId id) const;
  void forget(SampleId id);
  void release_oldest_batch();
  [[nodiscard]] uint64_t total() const;
  std::vector<StoredSample> oldest_after(SampleId after, size_t most);
  void write(bool everything);
  void trim();
  void note(const std::string& problem);

  SampleStore& store_;
  const Clock& clock_;
  Limits limits_;
  SampleId next_id_;
  std::map<SampleId, Unwritten> unwritten_;
  /// In the store still, but done with.
  std::set<SampleId> to_remove_;

  std::map<SampleId, Stage> stages_;
  std::vector<SampleId> sent_;
  std::vector<SampleId> asked_;
  std::deque<Batch> held_;
  /// How often the broker has confirmed those that are owed again.
  std::map<SampleId, int> deliveries_;

  /// claim() has looked at all up to this.
  SampleId cursor_ = 0;
  bool has_more_ = true;
  std::map<std::string, SampleId> first_waiting_;

  Instant next_write_{};
  uint64_t dropped_ = 0;
  std::string problem_;
};

}  // namespace penstock::sparkplug
