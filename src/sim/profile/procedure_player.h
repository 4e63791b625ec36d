// The instrument's side of a profile's procedures: after a step's write, what the next steps look for comes true.
#pragma once

#include <deque>
#include <utility>

#include "config/profile/profile.h"
#include "sim/profile/register_bank.h"

namespace penstock::sim {

class ProcedurePlayer {
 public:
  ProcedurePlayer(const Profile& profile, RegisterBank& bank) : profile_(profile), bank_(bank) {}

  /// Takes a request that is stored already. `before` are the registers as they were.
  void hear(const Request& request, const RegisterBank& before, Time now);
  /// A state lasts until it has been read, so that a slow master misses none.
  void note_read(const Location& at, Time now);
  void advance(Time now);
  void bind_settings(Options& options);

  /// Null unless one is between its first write and its end.
  [[nodiscard]] const Procedure* running() const { return running_; }
  /// The one that has come to a good end since this was last asked. May be null.
  const InstrumentSteps* take_finished() { return std::exchange(finished_, nullptr); }

 private:
  struct Stage {
    std::vector<Wish> wishes;
    /// After the stage before it was read.
    Span delay{};
    bool fails = false;
  };
  struct Position {
    const Procedure* procedure = nullptr;
    size_t step = 0;
  };

  [[nodiscard]] std::optional<Position> find_step(const Request& request) const;
  [[nodiscard]] Stage stage_of(const AwaitStep& await) const;
  void show_effect(const WriteStep& step, const RegisterBank& before);
  void plan_stages(const std::vector<Step>& steps);
  void finish(bool is_good);

  const Profile& profile_;
  RegisterBank& bank_;
  Span work_time_ = 3s;
  /// Counts an await's failures from 1. Zero for none.
  int failure_ = 0;

  const Procedure* running_ = nullptr;
  const InstrumentSteps* finished_ = nullptr;
  /// The index of the running procedure's next write, or the number of its steps.
  size_t next_write_ = 0;
  std::deque<Stage> stages_;
  /// What the present state is read from, until that has happened.
  std::optional<Location> unread_;
  Time since_;
  /// What the last stage or write has brought about.
  std::vector<Wish> reached_;
};

}  // namespace penstock::sim
