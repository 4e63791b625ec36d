// What a point's good polls came to over a period.
#pragma once

#include <cmath>

#include "model/catalog.h"

namespace penstock {

/// From `from` up to, and without, `to`.
struct Period {
  WallTime from;
  WallTime to;

  [[nodiscard]] Duration length() const { return to - from; }
  [[nodiscard]] bool contains(WallTime time) const { return time >= from && time < to; }
  [[nodiscard]] bool overlaps(const Period& other) const { return from < other.to && other.from < to; }
  [[nodiscard]] Period within(const Period& other) const {
    return {std::max(from, other.from), std::min(to, other.to)};
  }
  bool operator==(const Period&) const = default;
};

/// The one around `time` that begins on a multiple of `length` in UTC.
Period period_around(WallTime time, Duration length);

struct Tally {
  uint64_t polls = 0;
  /// These three mean nothing while there are no polls.
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  double sum = 0;
  /// The time for which a good poll stood.
  Duration covered{};

  void add(double value) { *this += {1, value, value, value}; }
  Tally& operator+=(const Tally& other);
  [[nodiscard]] bool is_empty() const { return polls == 0 && covered == 0s; }

  /// Each is null with no polls. The mean has two decimals more than the others.
  [[nodiscard]] Value min() const { return polls > 0 ? Value(lowest) : Value(); }
  [[nodiscard]] Value max() const { return polls > 0 ? Value(highest) : Value(); }
  [[nodiscard]] Value mean() const;
  /// 0 to 1, rounded down, so that only a whole period shows as 1. With any poll it is above 0.
  [[nodiscard]] double share_of(Duration length) const;
};

/// The fewest that show `value` exactly, up to 15.
int decimals_of(double value);

struct PointTally {
  std::string name;
  std::string unit;
  Tally tally;
  bool measurement = true;

  static PointTally of(const PointInfo& point) { return {point.name, point.unit, {}, point.measurement}; }
};

struct Summary {
  Period period;
  std::vector<PointTally> points;
};

}  // namespace penstock
