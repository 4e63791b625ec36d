// Sums up one device's polls, period by period.
#pragma once

#include <functional>

#include "model/device_listener.h"
#include "model/summary.h"

namespace penstock {

/// Each `now` is the wall clock at the call, which may have been stepped either way since the last.
class Summarizer {
 public:
  /// Gives the period that a time lies in.
  using Grid = std::function<Period(WallTime)>;
  explicit Summarizer(Grid grid) : grid_(std::move(grid)) {}

  /// Goes on with a period that an earlier run left open.
  void resume(Summary open);
  /// Its good values stand for `hold`. Gives the time at which it was counted.
  WallTime add(const Reading& reading, Duration hold, WallTime now);
  /// What stood ends here: a poll has failed, or polling ends.
  void interrupt(WallTime now);
  /// Closes a period for which no poll can come any more.
  void keep_time(WallTime now);
  /// Closes the open period before its time.
  void cut_short(WallTime now);

  std::vector<Summary> take_closed() { return std::exchange(closed_, {}); }
  [[nodiscard]] const std::optional<Summary>& open() const { return open_; }
  /// What the open period has gathered since the last call, which it then forgets.
  std::optional<Summary> take_open();

 private:
  void mind_step_back(WallTime now);
  void advance(WallTime to);
  void begin(const Period& period);
  void follow(const Reading& reading);

  Grid grid_;
  std::optional<Summary> open_;
  std::vector<Summary> closed_;
  std::shared_ptr<const Catalog> catalog_;
  /// For each of the catalog's points that is a number: its place there, and in the open summary.
  std::vector<std::pair<size_t, size_t>> places_;
  /// The open summary's points whose last poll was good.
  std::vector<size_t> standing_;
  WallTime stands_until_;
  WallTime counted_until_;
  WallTime last_now_;
};

}  // namespace penstock
