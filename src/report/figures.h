// What the record comes to over a range of time, point by point.
#pragma once

#include "record/record_reader.h"
#include "report/plant.h"
#include "report/wording.h"

namespace penstock {

struct Gap {
  Period period;
  /// The ending of what was measured before it. Nothing if the record has no such.
  std::optional<std::string> cause;
};

/// All excursions past one limit.
struct LimitTotal {
  Bound::Side side = Bound::Side::below;
  double limit = 0;
  size_t excursions = 0;
  /// Within the range.
  Duration beyond{};
};

struct PointFigures {
  /// No more excursions, gaps or limits are listed. The totals count them all.
  static constexpr size_t kLongestList = 5000;

  Series series;
  Tally whole;
  /// One for each of Figures::days.
  std::vector<Tally> days;
  /// The range in equal parts, for a chart.
  std::vector<Tally> columns;
  Digits digits;
  /// Each lasts until the next of its alarm, through gaps too.
  std::vector<Stretch> limits;
  std::vector<Stretch> excursions;
  std::vector<LimitTotal> totals;
  std::vector<Gap> gaps;
  size_t gap_count = 0;
};

struct Figures {
  /// It takes in whole periods of the record, so it may be a little wider than was asked.
  Period range;
  std::vector<Period> days;
  std::vector<PointFigures> points;
  /// What was recorded while the clock was known to be wrong lies within this.
  std::optional<Period> misdated;
  /// A period of the record lies across a midnight.
  bool straddles_days = false;
};

/// Where a range that reaches into the present ends: the last write, while a gateway is at work on the next.
WallTime end_of_record(const RecordReader& record, WallTime now);

using SeriesChoice = std::function<bool(const Series&)>;
/// A measurement, or a point with an alarm.
SeriesChoice measurements_of(const Plant& plant);

/// In the map's order. A point of the map that has no value is all gap.
Figures gather_figures(RecordReader& record, const Plant& plant, const Period& range, const SeriesChoice& is_wanted,
                       size_t columns);

}  // namespace penstock
