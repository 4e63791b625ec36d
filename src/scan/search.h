// Works through the passes. Addresses go by too quickly for a slow instrument to answer in time, so whatever stirs
// on the line sends it back over the last few with a whole time-out each. Only such an answer counts as a find.
#pragma once

#include "scan/progress.h"
#include "scan/recognise.h"
#include "scan/search_plan.h"
#include "terminal/interrupts.h"

namespace penstock::cli {

class BusSearch {
 public:
  BusSearch(Prober& prober, const SearchScope& scope, const KnownProfiles& known, Medium medium, Duration quick_timeout,
            const Interrupts& interrupts);

  void run();

  std::vector<Find> finds;
  /// Why it could not go on.
  std::string problem;
  /// It left out other line settings, because something had been found.
  bool cut_short = false;

 private:
  [[nodiscard]] bool must_stop() const { return interrupts_.count() > 0 || !problem.empty() || pass_failed_; }
  [[nodiscard]] bool is_wanted(const Pass& pass) const;
  [[nodiscard]] Endpoint endpoint_at(int address, Duration timeout) const;
  [[nodiscard]] Duration time_for(const Pass& pass, size_t addresses) const;
  [[nodiscard]] std::string pass_text() const;

  [[nodiscard]] bool is_found(int address) const;

  void sweep();
  /// Each of the pass's knocks, until something stirs.
  Prober::Knock knock(int address, Duration timeout);
  Prober::Knock knock(int address, Duration timeout, const Request& read);
  /// These two tell whether something answered.
  bool look_back(std::deque<int>& recent, std::deque<int>& ahead);
  bool examine(int address);
  void record(Find find, const Request& answered);
  void prefer_factory_format(Find& find, const Request& answered);

  Prober& prober_;
  const SearchScope& scope_;
  const KnownProfiles& known_;
  Medium medium_;
  Duration quick_timeout_;
  const Interrupts& interrupts_;
  Progress progress_;
  std::deque<Pass> passes_;
  std::vector<Pass> fruitful_;
  Pass pass_;
  size_t addresses_left_ = 0;
  bool pass_failed_ = false;
};

}  // namespace penstock::cli
