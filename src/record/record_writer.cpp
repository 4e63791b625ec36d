#include "record/record_writer.h"

#include <spdlog/spdlog.h>

#include "model/text.h"
#include "record/record_schema.h"
#include "store/salvage.h"
#include "store/state_folder.h"

namespace penstock {
namespace {

/// About 20 MiB.
constexpr size_t kMostEntriesInMemory = 100'000;
/// The last of the disk is the outbox's.
constexpr uint64_t kRoomLeftFree = 16U << 20U;
/// A box may be off for this long. A longer leap of the clock ages the record only bit by bit, as it may be wrong.
constexpr Duration kLongestLeapBelieved = 24h * 31;
constexpr Duration kAgeingOfDoubtedLeap = 10min;
constexpr uint64_t kRowsDroppedAtOnce = 200;

uint64_t series_id(Sqlite& sql, const Series& series) {
  const uint64_t id = sql.number("SELECT id FROM series WHERE device = ? AND point = ? AND unit = ?", series.device,
                                 series.point, series.unit);
  if (id != 0) return id;
  sql.change("INSERT INTO series VALUES(NULL, ?, ?, ?, ?)", series.device, series.point, series.unit,
             series.measurement);
  return sql.number("SELECT last_insert_rowid()");
}

void add_tally(Sqlite& sql, uint64_t series, Era era, const Period& period, Tally tally) {
  static const std::string select =
      fmt::format("SELECT {} FROM tallies WHERE start = ? AND series = ? AND era = ?", PackedTally::kColumns);
  const int64_t start = whole_seconds(period.from);
  Duration length = period.length();
  if (SqlRows row = sql.query(select, start, series, era); row.next()) {
    const PackedTally before = PackedTally::read(row, 0);
    tally += before.unpack();
    length = std::max<Duration>(length, std::chrono::seconds(before.seconds));
  }
  const PackedTally row = PackedTally::pack(tally, length);
  sql.change("INSERT OR REPLACE INTO tallies VALUES(?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", start, series, era, row.seconds,
             row.polls, row.uncovered_ms, row.decimals, row.lowest, row.highest, row.total);
}

void put_stretch(Sqlite& sql, const RecordBatch::StretchEntry& entry) {
  const Stretch& stretch = entry.stretch;
  sql.change("INSERT OR REPLACE INTO stretches VALUES(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
             whole_milliseconds(stretch.period.from), series_id(sql, entry.series), entry.era,
             static_cast<int>(stretch.kind), stretch.alarm, whole_milliseconds(stretch.period.to), stretch.ending,
             stretch.side == Bound::Side::above, stretch.limit, stretch.extreme, stretch.beyond / 1ms,
             stretch.saw_start);
}

void redate(Sqlite& sql, const RecordBatch::Redating& redating) {
  const auto& [era, period, shift] = redating;
  sql.change("UPDATE tallies SET start = start + ?, era = -era WHERE era = ? AND start BETWEEN ? AND ?",
             std::chrono::round<std::chrono::seconds>(shift).count(), era, whole_seconds(period.from),
             whole_seconds(period.to));
  sql.change("UPDATE stretches SET start_ms = start_ms + ?1, end_ms = end_ms + ?1, era = -era WHERE era = ?2",
             shift / 1ms, era);
}

void put_batch(Sqlite& sql, const RecordBatch& batch) {
  // In the order of the table's key, which leaves its pages full.
  std::vector<const RecordBatch::Tallies*> in_order;
  in_order.reserve(batch.tallies.size());
  for (const auto& tallies : batch.tallies) in_order.push_back(&tallies);
  std::ranges::stable_sort(in_order, {}, [](const auto* tallies) { return tallies->summary.period.from; });
  for (const auto* tallies : in_order) {
    for (const auto& [name, unit, tally, measurement] : tallies->summary.points)
      add_tally(sql, series_id(sql, {tallies->device, name, unit, measurement}), tallies->era, tallies->summary.period,
                tally);
  }
  for (const auto& stretch : batch.stretches) put_stretch(sql, stretch);
  for (const auto& redating : batch.redatings) redate(sql, redating);
}

void set_fact(Sqlite& sql, std::string_view name, WallTime time) {
  sql.change("INSERT OR REPLACE INTO facts VALUES(?, ?)", name, whole_milliseconds(time));
}

size_t entries_in(const RecordBatch& batch) {
  size_t entries = batch.stretches.size();
  for (const auto& tallies : batch.tallies) entries += tallies.summary.points.size();
  return entries;
}

}  // namespace

RecordWriter::RecordWriter(const std::filesystem::path& state_dir) : file_(record_file_in(state_dir)) {}

std::string RecordWriter::write(RecordBatch batch, const RecordSettings& settings) {
  backlog_.push_back(std::move(batch));
  SqlError error = write_backlog(settings);
  if (error.kind == SqlError::Kind::damaged) {
    spdlog::error("record: {} is damaged: {}", printable(file_.string()), error.text);
    error = replace_damaged_file();
    if (!error) error = write_backlog(settings);
  }
  if (error) {
    keep_backlog_bounded();
    const std::string why = why_unwritable(file_);
    return fmt::format(
        "the record {} cannot be written: {}; {}", printable(file_.string()), why.empty() ? error.text : why,
        has_lost_batches_ ? "the oldest of what waits in memory is being lost" : "what is new waits in memory");
  }
  backlog_.clear();
  has_lost_batches_ = false;
  has_written_ = true;
  if (has_vanished_)
    return fmt::format("the record {} was removed or emptied, and has begun anew", printable(file_.string()));
  std::error_code unknown;
  if (moved_aside_.empty() || !std::filesystem::exists(moved_aside_, unknown)) return {};
  return fmt::format("the record was damaged, and goes on with what could be read; remove {} to end this alarm",
                     printable(moved_aside_.string()));
}

void RecordWriter::keep_backlog_bounded() {
  size_t entries = 0;
  for (const RecordBatch& batch : backlog_) entries += entries_in(batch) + 1;
  for (; entries > kMostEntriesInMemory; backlog_.pop_front()) {
    entries -= entries_in(backlog_.front()) + 1;
    has_lost_batches_ = true;
  }
}

SqlError RecordWriter::check_room() const {
  std::error_code unknown;
  const auto space = std::filesystem::space(file_.parent_path(), unknown);
  if (unknown || space.available >= std::min<uint64_t>(kRoomLeftFree, space.capacity / 10)) return {};
  return {SqlError::Kind::no_room, "the disk is nearly full, and the rest is left to the outbox"};
}

SqlError RecordWriter::write_backlog(const RecordSettings& settings) {
  if (SqlError no_room = check_room()) return no_room;
  Sqlite sql(file_, Sqlite::Access::read_write);
  sql.script("PRAGMA busy_timeout=10000; PRAGMA cache_size=-256; PRAGMA secure_delete=OFF; PRAGMA synchronous=EXTRA");
  if (record_version(sql) == 0 && !sql.failed()) {
    has_vanished_ = has_vanished_ || has_written_;
    create_record(sql);
  }
  sql.script("BEGIN IMMEDIATE");
  for (const RecordBatch& batch : backlog_) put_batch(sql, batch);
  set_fact(sql, "written", backlog_.back().time);
  if (backlog_.back().clock_is_set) drop_outdated(sql, settings);
  drop_for_room(sql, settings);
  sql.script("COMMIT");
  return sql.take_error();
}

SqlError RecordWriter::replace_damaged_file() {
  const auto aside = move_aside(file_);
  if (!aside) return aside.error();
  std::error_code none;
  std::filesystem::remove(file_.string() + "-journal", none);
  moved_aside_ = *aside;
  Sqlite fresh(file_, Sqlite::Access::read_write);
  create_record(fresh);
  if (!fresh.failed()) salvage_record(*aside, fresh);
  return fresh.take_error();
}

void RecordWriter::drop_outdated(Sqlite& sql, const RecordSettings& settings) const {
  WallTime now = backlog_.back().time;
  if (SqlRows fact = sql.query("SELECT value FROM facts WHERE name = 'aged_to'"); fact.next()) {
    const WallTime aged_to = at_millisecond(fact.integer(0));
    if (now - aged_to > kLongestLeapBelieved) now = aged_to + kAgeingOfDoubtedLeap;
  }
  set_fact(sql, "aged_to", now);
  const WallTime oldest = now - settings.keep;
  sql.change("DELETE FROM tallies WHERE start < ?1 AND start + seconds <= ?1", whole_seconds(oldest));
  sql.change("DELETE FROM stretches WHERE start_ms < ?1 AND end_ms < ?1", whole_milliseconds(oldest));
}

void RecordWriter::drop_for_room(Sqlite& sql, const RecordSettings& settings) {
  const uint64_t most_pages = settings.max_bytes / kRecordPageBytes;
  const auto is_too_large = [&] {
    return sql.number("PRAGMA page_count") - sql.number("PRAGMA freelist_count") > most_pages;
  };
  while (!sql.failed() && is_too_large()) {
    const uint64_t last = sql.number("SELECT max(start) FROM (SELECT start FROM tallies ORDER BY start LIMIT ?)",
                                     std::min(kRowsDroppedAtOnce, most_pages));
    // With no tally left it is the stretches that take the room.
    const uint64_t dropped =
        sql.change("DELETE FROM tallies WHERE start <= ?", last) > 0
            ? 1 + sql.change("DELETE FROM stretches WHERE start_ms < ?1 AND end_ms < ?1", last * 1000)
            : sql.change("DELETE FROM stretches");
    if (dropped == 0) break;
    if (!std::exchange(has_told_of_room_, true))
      spdlog::warn("record: it has reached record.max_size, so its oldest entries go before they are {} old",
                   format_duration(settings.keep));
  }
  if (sql.number("PRAGMA page_count") > most_pages || sql.number("PRAGMA freelist_count") > most_pages / 100)
    sql.script("PRAGMA incremental_vacuum");
}

}  // namespace penstock
