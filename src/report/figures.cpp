#include "report/figures.h"

#include <set>

#include "model/local_time.h"

namespace penstock {
namespace {

using SeriesId = RecordReader::SeriesId;

/// A little more than the time between two writes.
constexpr Duration kRecordIsCurrent = 75s;

/// Takes one point's stretches in the order of their starts.
class StretchSorter {
 public:
  StretchSorter(PointFigures& point, const Period& range, WallTime record_begins)
      : point_(point), range_(range), record_begins_(record_begins), measured_until_(range.from) {}

  void take(Stretch stretch) {
    if (stretch.kind == Stretch::Kind::measured) return take_measured(stretch);
    if (stretch.period.to < range_.from || (stretch.period.to == range_.from && stretch.period.length() > 0s)) return;
    const auto is_its = [&stretch](const LimitTotal& total) {
      return total.side == stretch.side && total.limit == stretch.limit;
    };
    auto total = std::ranges::find_if(point_.totals, is_its);
    if (total == point_.totals.end()) total = point_.totals.insert(total, {stretch.side, stretch.limit});
    if (stretch.kind == Stretch::Kind::limit) return take_limit(std::move(stretch));
    ++total->excursions;
    total->beyond += std::min(stretch.beyond, stretch.period.within(range_).length());
    if (point_.excursions.size() < PointFigures::kLongestList) point_.excursions.push_back(std::move(stretch));
  }

  void finish() { add_gap_until(range_.to); }

 private:
  void take_measured(const Stretch& stretch) {
    // Its start may be older than anything that the record still holds.
    add_gap_until(std::max(stretch.period.from, record_begins_));
    if (stretch.period.to < measured_until_ && measured_until_ > range_.from) return;
    measured_until_ = std::max(measured_until_, stretch.period.to);
    cause_ = stretch.ending;
  }

  void add_gap_until(WallTime end) {
    const Period gap = Period{measured_until_, end}.within(range_);
    if (gap.length() >= kShortestGap && ++point_.gap_count <= PointFigures::kLongestList)
      point_.gaps.push_back({gap, cause_});
  }

  void take_limit(Stretch stretch) {
    const auto last = std::find_if(point_.limits.rbegin(), point_.limits.rend(),
                                   [&stretch](const Stretch& limit) { return limit.alarm == stretch.alarm; });
    if (last != point_.limits.rend()) {
      const bool is_same = last->limit == stretch.limit && last->side == stretch.side;
      last->period.to = std::max(last->period.to, is_same ? stretch.period.to : stretch.period.from);
      if (is_same) return;
    }
    if (point_.limits.size() < PointFigures::kLongestList) point_.limits.push_back(std::move(stretch));
  }

  PointFigures& point_;
  Period range_;
  WallTime record_begins_;
  WallTime measured_until_;
  std::optional<std::string> cause_;
};

Period widened_to_whole_rows(RecordReader& record, const Period& range, const std::vector<SeriesId>& ids) {
  Period wide = range;
  record.visit_rows({range.from, range.from + 1ns}, ids, [&wide](const RecordReader::Row& row) {
    wide.from = std::min(wide.from, row.period.from);
    return true;
  });
  record.visit_rows({range.to - 1ns, range.to}, ids, [&](const RecordReader::Row& row) {
    wide.to = std::max(wide.to, std::min(row.period.to, record.extent().value_or(range).to));
    return true;
  });
  return wide;
}

void add_row(Figures& figures, PointFigures& point, const RecordReader::Row& row) {
  const Period period = row.period.within(figures.range);
  point.whole += row.tally;
  const auto day = std::ranges::upper_bound(figures.days, period.from, {}, &Period::to);
  point.days[static_cast<size_t>(day - figures.days.begin())] += row.tally;
  figures.straddles_days = figures.straddles_days || period.to > day->to;
  if (row.is_misdated) figures.misdated = {figures.misdated.value_or(period).from, period.to};
  const auto column_at = [&](WallTime time) {
    const double share = to_seconds(time - figures.range.from) / to_seconds(figures.range.length());
    return std::min(static_cast<size_t>(share * static_cast<double>(point.columns.size())), point.columns.size() - 1);
  };
  for (size_t column = column_at(period.from); column <= column_at(std::max(period.from, period.to - 1ms)); ++column)
    point.columns[column] += row.tally;
}

bool is_in_map(const Plant& plant, const Series& series) {
  const PointInfo* point = plant.shown_point(series.device, series.point);
  return point != nullptr && point->unit == series.unit;
}

std::vector<Series> never_measured(const RecordReader& record, const Plant& plant) {
  std::set<std::pair<std::string, std::string>> known;
  for (const auto& [id, series] : record.series()) known.insert({{series.device, series.point}, {series.device, ""}});
  std::vector<Series> missing;
  for (const Plant::Device& device : plant.devices) {
    // A model with a driver of its own lists what it has in any of its modes.
    if (!device.model->profile && known.contains({device.name, ""})) continue;
    for (const PointInfo& point : device.model->catalog.points) {
      if (point.kind == ValueKind::number && !point.is_hidden && !known.contains({device.name, point.name}))
        missing.push_back({device.name, point.name, point.unit, point.measurement});
    }
  }
  return missing;
}

void put_in_order(std::vector<PointFigures>& points, const Plant& plant) {
  std::ranges::stable_sort(points, {}, [&plant](const PointFigures& point) {
    const auto device = index_of_named(plant.devices, point.series.device);
    const auto place =
        device ? index_of_named(plant.devices[*device].model->catalog.points, point.series.point) : std::nullopt;
    return std::tuple(device.value_or(SIZE_MAX), point.series.device, place.value_or(SIZE_MAX));
  });
}

}  // namespace

WallTime end_of_record(const RecordReader& record, WallTime now) {
  const auto& extent = record.extent();
  return extent && now - extent->to < kRecordIsCurrent ? extent->to : now;
}

SeriesChoice measurements_of(const Plant& plant) {
  return [&plant](const Series& series) {
    const Plant::Device* device = find_named(plant.devices, series.device);
    return series.measurement || (device != nullptr && std::ranges::count(device->watched_points, series.point) > 0);
  };
}

Figures gather_figures(RecordReader& record, const Plant& plant, const Period& range, const SeriesChoice& is_wanted,
                       size_t columns) {
  std::vector<SeriesId> ids;
  for (const auto& [id, series] : record.series()) {
    if (is_wanted(series)) ids.push_back(id);
  }
  Figures figures{widened_to_whole_rows(record, range, ids)};
  figures.days = local_days_in(figures.range);
  const auto blank = [&](const Series& series) {
    return PointFigures{series, {}, std::vector<Tally>(figures.days.size()), std::vector<Tally>(columns)};
  };
  const WallTime record_begins = record.extent().value_or(range).from;
  std::map<SeriesId, PointFigures> points;
  std::map<SeriesId, StretchSorter> sorters;
  for (const SeriesId id : ids) {
    points[id] = blank(record.series().at(id));
    sorters.try_emplace(id, points[id], figures.range, record_begins);
  }
  record.visit_rows(figures.range, ids, [&](const RecordReader::Row& row) {
    add_row(figures, points[row.series], row);
    return true;
  });
  // From the beginning, for the cause of a gap that is older than the range.
  record.visit_stretches({std::min(record_begins, range.from), figures.range.to}, ids,
                         [&sorters](SeriesId id, Stretch stretch) { sorters.at(id).take(std::move(stretch)); });
  for (auto& [id, point] : points) {
    sorters.at(id).finish();
    point.digits = digits_for(point.days);
    if (!point.whole.is_empty() || is_in_map(plant, point.series)) figures.points.push_back(std::move(point));
  }
  for (const Series& series : never_measured(record, plant)) {
    if (!is_wanted(series)) continue;
    PointFigures& point = figures.points.emplace_back(blank(series));
    StretchSorter(point, figures.range, record_begins).finish();
  }
  put_in_order(figures.points, plant);
  return figures;
}

}  // namespace penstock
