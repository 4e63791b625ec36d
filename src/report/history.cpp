#include "report/history.h"

#include <fmt/format.h>

#include <set>

#include "model/local_time.h"
#include "model/text.h"

namespace penstock {
namespace {

/// The period of `every` that a row begins in.
Period merged_period(const HistoryQuery& query, const Period& row, WallTime first_midnight) {
  if (!query.every) return row;
  if (*query.every % 24h != 0s) return period_around(row.from, *query.every);
  // By noon, as days differ in length.
  const WallTime midnight = local_day_around(row.from).from;
  const WallTime noon = first_midnight + 12h + (midnight + 12h - first_midnight) / *query.every * *query.every;
  return {local_day_around(noon).from, local_day_around(noon + *query.every).from};
}

tl::expected<void, std::string> check_name(const std::string& name, const std::set<std::string>& known,
                                           std::string_view lacks) {
  if (name.empty() || known.contains(name)) return {};
  const std::string hint = did_you_mean(name, {known.begin(), known.end()});
  return tl::unexpected(fmt::format(
      "{} {}{}", lacks, quote(name),
      hint.empty() && !known.empty() ? printable(fmt::format("; it has {}", fmt::join(known, ", "))) : hint));
}

}  // namespace

tl::expected<void, std::string> check_query(const RecordReader& record, const Plant& plant, const HistoryQuery& query) {
  std::set<std::string> devices;
  std::set<std::string> points;
  for (const auto& [id, series] : record.series()) {
    devices.insert(series.device);
    if (series.device == query.device || query.device.empty()) points.insert(series.point);
  }
  for (const Plant::Device& device : plant.devices) {
    devices.insert(device.name);
    for (const PointInfo& point : device.model->catalog.points) {
      if (device.name == query.device && point.kind == ValueKind::number && !point.is_hidden) points.insert(point.name);
    }
  }
  const Duration period = plant.record ? plant.record->period : 1s;
  if (query.every && *query.every % period != 0s && *query.every % 24h != 0s) {
    return tl::unexpected(fmt::format("every must be whole days, or a multiple of the record's period, which is {}",
                                      format_duration(period)));
  }
  return check_name(query.device, devices, "the record has no device").and_then([&] {
    return check_name(query.point, points, "the record of this device has no point");
  });
}

void visit_history(RecordReader& record, const HistoryQuery& query, const std::function<bool(const Summary&)>& visit) {
  std::vector<RecordReader::SeriesId> ids;
  Summary blank;
  for (const auto& [id, series] : record.series()) {
    if (series.device != query.device || (!query.point.empty() && series.point != query.point)) continue;
    ids.push_back(id);
    // Of a point whose unit has changed, the newest stands for it where it has no value.
    std::erase_if(blank.points, [name = series.point](const PointTally& point) { return point.name == name; });
    blank.points.push_back({series.point, series.unit, {}, series.measurement});
  }
  std::optional<Summary> open;
  std::optional<WallTime> first_midnight;
  bool goes_on = true;
  const auto counts = [&query](const PointTally& point) {
    return point.tally.polls > 0 || (query.with_held && !point.tally.is_empty());
  };
  const auto close = [&] {
    if (open && std::ranges::any_of(open->points, counts)) goes_on = visit(*open);
    open.reset();
  };
  record.visit_rows(query.range, ids, [&](const RecordReader::Row& row) {
    const Series& series = record.series().at(row.series);
    if (open) {
      const PointTally& point = *find_named(open->points, series.point);
      const bool is_later = query.every ? row.period.from >= open->period.to : row.period.from != open->period.from;
      if (is_later || (point.unit != series.unit && !point.tally.is_empty())) close();
    }
    if (!first_midnight) first_midnight = local_day_around(row.period.from).from;
    if (!open) open = Summary{merged_period(query, row.period, *first_midnight), blank.points};
    // A row that lies across the end must not pass for less time than it covers, nor draw the next ones in.
    if (!query.every || row.period.length() > open->period.length())
      open->period.to = std::max(open->period.to, row.period.to);
    PointTally& point = *find_named(open->points, series.point);
    point.unit = series.unit;
    point.tally += row.tally;
    return goes_on;
  });
  if (goes_on) close();
}

void write_history_csv(RecordReader& record, const HistoryQuery& query, CsvDialect dialect,
                       const std::function<bool(std::string_view)>& write) {
  std::set<std::string> devices;
  for (const auto& [id, series] : record.series()) {
    if (query.device.empty() || series.device == query.device) devices.insert(series.device);
  }
  bool goes_on = write(
      csv_heading({"local_time", "device", "point", "min", "mean", "max", "unit", "good", "from", "ts"}, dialect));
  for (auto device = devices.begin(); goes_on && device != devices.end(); ++device) {
    visit_history(record, {*device, query.point, query.range, query.every}, [&](const Summary& summary) {
      const Period& period = summary.period;
      const std::string local_time = format_local(period.from);
      std::string lines;
      for (const auto& [name, unit, tally, measurement] : summary.points) {
        lines += csv_line(
            {local_time, *device, name, tally.min(), tally.mean(), tally.max(), unit,
             tally.polls > 0 ? tally.share_of(period.length()) : 0.0, format_time(period.from), format_time(period.to)},
            dialect);
      }
      return goes_on = write(lines);
    });
  }
}

}  // namespace penstock
