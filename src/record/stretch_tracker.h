// Follows one point from poll to poll: when it was measured, under which limits, and when it was beyond them.
#pragma once

#include "record/entries.h"

namespace penstock {

/// Its times never run backward.
class StretchTracker {
 public:
  /// Of `bounds`, only those of this point count.
  void good(double value, WallTime at, Duration hold, std::string_view point, std::span<const Bound> bounds);
  /// The last good value stands no longer.
  void lost(WallTime at, std::string_view reason);
  /// As lost(), and no later value joins on to it.
  void end(WallTime at, std::string_view reason);
  /// Those that have ended since the last call, and those that go on as they stand at `now`.
  std::vector<Stretch> take(WallTime now);

 private:
  struct Watch {
    Bound bound;
    Stretch in_force;
    std::optional<Stretch> excursion;
    bool is_beyond = false;
  };

  void follow_bounds(WallTime at, std::string_view point, std::span<const Bound> bounds);
  void judge(Watch& watch, double value, WallTime at);
  static void add_stretches(std::vector<Stretch>& stretches, const Watch& watch, WallTime until,
                            std::string_view ending);
  void add_open(std::vector<Stretch>& stretches, WallTime until, std::string_view ending) const;
  void end_if_lapsed(WallTime now);

  std::optional<WallTime> measured_from_;
  WallTime stands_until_;
  /// Why the last good value stands no longer. Empty if nothing has come since.
  std::string loss_;
  std::vector<Watch> watches_;
  std::vector<Stretch> ended_;
};

}  // namespace penstock
