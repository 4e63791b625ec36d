#include "sparkplug/state_file.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "model/text.h"
#include "store/state_folder.h"

namespace penstock::sparkplug {
namespace {

constexpr uint64_t kSchemaVersion = 1;
constexpr std::string_view kSchema = R"(
BEGIN;
CREATE TABLE node(next_bd_seq INTEGER NOT NULL);
INSERT INTO node VALUES(0);
CREATE TABLE samples(id INTEGER PRIMARY KEY, device TEXT NOT NULL, metric TEXT NOT NULL, datatype INTEGER NOT NULL,
                     unit TEXT NOT NULL, time_ms INTEGER NOT NULL, quality INTEGER NOT NULL, value TEXT);
PRAGMA user_version=1;
COMMIT)";
constexpr uint64_t kMostLogPages = 256;
/// The outbox holds the compliance record, so the last of the disk is left to it.
constexpr uint64_t kRoomForOutbox = uint64_t{32} << 20;

template <class Number>
Value number_in_text(const std::string& text) {
  const auto number = all_of_as<Number>(text);
  return number ? Value(*number) : Value();
}

Value value_from_text(DataType type, const std::string& text) {
  switch (type) {
    case DataType::float64: return number_in_text<double>(text);
    case DataType::int64: return number_in_text<int64_t>(text);
    case DataType::boolean: return text == "true";
    default: return text;
  }
}

StoredSample sample_in(const SqlRows& row) {
  Metric metric{.name = row.text(2), .type = static_cast<DataType>(row.number(3)), .unit = row.text(4)};
  metric.time = WallTime(std::chrono::milliseconds(std::min<uint64_t>(row.number(5), Duration::max() / 1ms)));
  if (row.number(7) != 0) metric.value = value_from_text(metric.type, row.text(8));
  if (!is_null(metric.value)) metric.quality = static_cast<QualityCode>(row.number(6));
  return {row.number(0), row.text(1), std::move(metric)};
}

}  // namespace

void StateFile::open() {
  Sqlite& sql = sql_.emplace(path_.string(), Sqlite::Access::read_write);
  sql.script("PRAGMA locking_mode=EXCLUSIVE; PRAGMA cache_size=-256; PRAGMA secure_delete=OFF");
  const uint64_t version = sql.schema_version(kSchemaVersion, "install that release again, or delete the file");
  if (sql.failed()) return;
  if (version == 0) sql.script("PRAGMA auto_vacuum=INCREMENTAL");
  sql.script("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA journal_size_limit=1048576");
  if (version == 0) sql.script(std::string(kSchema));
  count_ = sql.number("SELECT count(*) FROM samples");
}

/// Unlike the store's, it keeps only the latest, and no log: nothing is salvaged, and the room is the outbox's.
void StateFile::move_aside(const std::string& cause) {
  std::error_code failure;
  std::filesystem::rename(path_, path_.string() + ".damaged", failure);
  if (failure) return;
  std::filesystem::remove(path_.string() + "-wal", failure);
  spdlog::error("sparkplug: {} is damaged ({}), so it is moved aside and the samples in it are lost",
                printable(path_.string()), cause);
  lost_ += std::exchange(count_, 0);
}

template <class Work>
tl::expected<void, std::string> StateFile::with_file(const Work& work) {
  const std::scoped_lock lock(mutex_);
  const bool was_open = sql_.has_value();
  if (!was_open) open();
  const bool is_open = !sql_->failed();
  if (is_open) work(*sql_);
  const SqlError error = sql_->take_error();
  if (is_open && (error || sql_->log_pages() > kMostLogPages)) {
    sql_->checkpoint();
    sql_->take_error();
  }
  if (!error) return {};
  const std::string closed_to_us = why_unwritable(path_);
  // A file that was opened read-only would stay so.
  if (!is_open || error.kind != SqlError::Kind::no_room) sql_.reset();
  if (error.kind == SqlError::Kind::damaged) move_aside(error.text);
  return tl::unexpected(closed_to_us.empty() ? fmt::format("{}: {}", printable(path_.string()), error.text)
                                             : closed_to_us);
}

bool StateFile::would_crowd_the_disk() const {
  std::error_code unknown;
  return std::filesystem::space(path_.parent_path(), unknown).available < kRoomForOutbox;
}

tl::expected<void, std::string> StateFile::add(const std::vector<const StoredSample*>& samples) {
  return with_file([&](Sqlite& sql) {
    if (would_crowd_the_disk() && sql.number("PRAGMA freelist_count") == 0)
      return sql.fail({SqlError::Kind::no_room, "the disk is nearly full"});
    sql.script("BEGIN");
    for (const StoredSample* sample : samples) {
      const Metric& metric = sample->metric;
      sql.change("INSERT INTO samples VALUES(?, ?, ?, ?, ?, ?, ?, iif(?, ?, NULL))", sample->id, sample->device,
                 metric.name, static_cast<uint64_t>(metric.type), metric.unit, epoch_milliseconds(metric.time),
                 static_cast<uint64_t>(metric.quality), uint64_t{!is_null(metric.value)}, to_text(metric.value));
    }
    sql.script("COMMIT");
    if (!sql.failed()) count_ += samples.size();
  });
}

tl::expected<void, std::string> StateFile::remove(const std::vector<SampleId>& ids) {
  return with_file([&](Sqlite& sql) {
    uint64_t removed = 0;
    sql.script("BEGIN");
    for (const SampleId id : ids) removed += sql.change("DELETE FROM samples WHERE id = ?", id);
    if (removed > 0 && removed == count_) sql.script("PRAGMA incremental_vacuum");
    sql.script("COMMIT");
    if (!sql.failed()) count_ -= removed;
  });
}

tl::expected<std::vector<StoredSample>, std::string> StateFile::read(SampleId after, size_t most) {
  std::vector<StoredSample> samples;
  const auto done = with_file([&](Sqlite& sql) {
    SqlRows rows = sql.query(
        "SELECT id, device, metric, datatype, unit, time_ms, quality, value IS NOT NULL, value FROM samples "
        "WHERE id > ? ORDER BY id LIMIT ?",
        after, uint64_t{most});
    while (rows.next()) samples.push_back(sample_in(rows));
  });
  return done.map([&samples] { return std::move(samples); });
}

uint64_t StateFile::count() {
  const std::scoped_lock lock(mutex_);
  return count_;
}

uint64_t StateFile::lost() {
  const std::scoped_lock lock(mutex_);
  return lost_;
}

std::string StateFile::damage() {
  const std::string aside = path_.string() + ".damaged";
  std::error_code unknown;
  if (!std::filesystem::exists(aside, unknown)) return {};
  return "stored Sparkplug samples were lost with a damaged file; remove " + printable(aside) + " to end this alarm";
}

SampleId StateFile::last_id() {
  SampleId last = 0;
  return with_file([&last](Sqlite& sql) { last = sql.number("SELECT max(id) FROM samples"); }) ? last : 0;
}

BdSeq StateFile::next_bd_seq() {
  uint64_t next = 0;
  const auto done = with_file([&next](Sqlite& sql) { next = sql.number("SELECT next_bd_seq FROM node"); });
  return static_cast<BdSeq>(done ? next : 0);
}

tl::expected<void, std::string> StateFile::store_next_bd_seq(BdSeq next) {
  return with_file([next](Sqlite& sql) {
    sql.change("UPDATE node SET next_bd_seq = ?1 WHERE next_bd_seq != ?1", static_cast<uint64_t>(next));
  });
}

}  // namespace penstock::sparkplug
