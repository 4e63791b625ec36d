// What the record holds.
#pragma once

#include "model/device_listener.h"
#include "model/summary.h"

namespace penstock {

/// A shorter time without a value lowers the coverage, but is neither kept nor listed as a gap.
inline constexpr Duration kShortestGap = 1s;

/// One point of one device, in one unit.
struct Series {
  std::string device;
  std::string point;
  std::string unit;
  bool measurement = true;
};

/// Which setting of the clock an entry's times go by. 0 is a clock that counted as right. A positive one was known to
/// be wrong, and becomes negative once its entries have been moved to their true times.
using Era = int64_t;

/// A time over which something held for a point, exact to the poll.
struct Stretch {
  enum class Kind {
    /// Good values came. What lies between two of these is a gap.
    measured,
    /// A limit was in force.
    limit,
    /// The value was beyond a limit, and until its end never came back by more than the hysteresis.
    excursion
  };

  Kind kind = Kind::measured;
  Period period;
  /// Why it ended: a bad value's reason, or one of those below. Empty while it goes on, and so after a crash.
  std::string ending;
  /// For a limit and an excursion.
  std::string alarm;
  Bound::Side side = Bound::Side::below;
  double limit = 0;
  /// For an excursion.
  double extreme = 0;
  Duration beyond{};
  /// The poll before it was good, and inside the limit.
  bool saw_start = false;
};

namespace ending {
inline constexpr std::string_view kReturned = "returned";
inline constexpr std::string_view kStopped = "gateway_stopped";
inline constexpr std::string_view kClockStep = "clock_step";
inline constexpr std::string_view kLimitMoved = "limit_moved";
inline constexpr std::string_view kNoResponse = "no_response";
inline constexpr std::string_view kNotPolled = "not_polled";
}  // namespace ending

/// A tally is added to what the record has for its period. A stretch replaces the one with its start.
struct RecordBatch {
  struct Tallies {
    std::string device;
    Era era = 0;
    Summary summary;
  };
  struct StretchEntry {
    Series series;
    Era era = 0;
    Stretch stretch;
  };
  struct Redating {
    Era era = 0;
    /// All of the era's entries begin within it.
    Period period;
    Duration shift{};
  };

  std::vector<Tallies> tallies;
  std::vector<StretchEntry> stretches;
  /// They apply after the rest.
  std::vector<Redating> redatings;
  /// When it was taken.
  WallTime time;
  bool clock_is_set = true;
};

}  // namespace penstock
