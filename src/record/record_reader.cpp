#include "record/record_reader.h"

#include <fmt/format.h>

#include "model/text.h"
#include "record/record_schema.h"

namespace penstock {
namespace {

/// The file is held for the reading of so many rows, wanted or not.
constexpr uint64_t kRowsInStep = 20'000;
constexpr Duration kLongestRow = 24h;

}  // namespace

bool RecordReader::exists(const std::filesystem::path& state_dir) {
  std::error_code unknown;
  return std::filesystem::exists(record_file_in(state_dir), unknown) || unknown;
}

RecordReader::RecordReader(const std::filesystem::path& state_dir)
    : file_(record_file_in(state_dir)), sql_(file_, Sqlite::Access::existing) {
  sql_.script("PRAGMA busy_timeout=10000; PRAGMA query_only=ON; PRAGMA cache_size=-2048; BEGIN");
  if (record_version(sql_) > 0) {
    for (SqlRows row = sql_.query("SELECT id, device, point, unit, measurement FROM series"); row.next();)
      series_[static_cast<SeriesId>(row.number(0))] = {row.text(1), row.text(2), row.text(3), row.number(4) != 0};
    SqlRows ends = sql_.query(
        "SELECT start, (SELECT max(start) FROM tallies), (SELECT max(end_ms) FROM stretches),"
        " (SELECT value FROM facts WHERE name = 'written') FROM tallies ORDER BY start LIMIT 1");
    if (ends.next()) {
      extent_ = {at_second(ends.integer(0)), std::max(at_second(ends.integer(1)) + 1ms,
                                                      at_millisecond(std::max(ends.integer(2), ends.integer(3))))};
    }
  }
  sql_.script("COMMIT");
  check();
}

void RecordReader::check() {
  if (const SqlError error = sql_.take_error())
    throw RecordError(fmt::format("cannot read {}: {}", printable(file_.string()), error.text));
}

void RecordReader::visit_rows(const Period& range, const std::vector<SeriesId>& wanted,
                              const std::function<bool(const Row&)>& visit) {
  if (!extent_ || wanted.empty()) return;
  const std::string select = fmt::format(
      "SELECT start, series, era, {} FROM tallies WHERE start >= ? AND start < ? AND +series IN ({})"
      " ORDER BY start, series",
      PackedTally::kColumns, fmt::join(wanted, ","));
  const int64_t end = whole_seconds(range.to) + 1;
  std::vector<Row> rows;
  for (int64_t from = whole_seconds(range.from - kLongestRow), to = 0; from < end; from = to) {
    to = end;
    if (SqlRows next =
            sql_.query("SELECT start FROM tallies WHERE start > ? ORDER BY start LIMIT 1 OFFSET ?", from, kRowsInStep);
        next.next())
      to = std::min(end, next.integer(0));
    rows.clear();
    for (SqlRows found = sql_.query(select, from, to); found.next();) {
      const PackedTally packed = PackedTally::read(found, 3);
      const WallTime start = at_second(found.integer(0));
      const Row row{static_cast<SeriesId>(found.number(1)),
                    {start, start + std::chrono::seconds(packed.seconds)},
                    packed.unpack(),
                    found.integer(2) > 0};
      if (!row.period.overlaps(range)) continue;
      if (rows.empty() || rows.back().series != row.series || rows.back().period.from != start) {
        rows.push_back(row);
        continue;
      }
      // The clock has passed this period twice.
      Row& both = rows.back();
      both.period.to = std::max(both.period.to, row.period.to);
      both.tally += row.tally;
      both.tally.covered = std::min(both.tally.covered, both.period.length());
      both.is_misdated = both.is_misdated || row.is_misdated;
    }
    check();
    if (!std::ranges::all_of(rows, visit)) return;
  }
}

void RecordReader::visit_stretches(const Period& range, const std::vector<SeriesId>& wanted,
                                   const std::function<void(SeriesId, Stretch)>& visit) {
  if (!extent_ || wanted.empty()) return;
  const std::string select = fmt::format(
      "SELECT series, kind, start_ms, end_ms, ending, alarm, is_above, bound, extreme, beyond_ms, saw_start"
      " FROM stretches WHERE start_ms >= ? AND start_ms < ? AND end_ms >= ? AND +series IN ({}) ORDER BY start_ms",
      fmt::join(wanted, ","));
  const int64_t end = whole_milliseconds(range.to);
  std::vector<std::pair<SeriesId, Stretch>> stretches;
  for (int64_t from = INT64_MIN, to = 0; from < end; from = to) {
    to = end;
    if (SqlRows next = sql_.query(
            "SELECT start_ms FROM stretches WHERE start_ms > ? ORDER BY start_ms LIMIT 1 OFFSET ?", from, kRowsInStep);
        next.next())
      to = std::min(end, next.integer(0));
    stretches.clear();
    for (SqlRows row = sql_.query(select, from, to, whole_milliseconds(range.from)); row.next();) {
      stretches.emplace_back(row.number(0), Stretch{static_cast<Stretch::Kind>(row.number(1)),
                                                    {at_millisecond(row.integer(2)), at_millisecond(row.integer(3))},
                                                    row.text(4),
                                                    row.text(5),
                                                    row.number(6) != 0 ? Bound::Side::above : Bound::Side::below,
                                                    row.real(7),
                                                    row.real(8),
                                                    std::chrono::milliseconds(row.integer(9)),
                                                    row.number(10) != 0});
    }
    check();
    for (auto& [series, stretch] : stretches) visit(series, std::move(stretch));
  }
}

}  // namespace penstock
