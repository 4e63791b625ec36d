#include "store/database.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <stdexcept>

#include "model/file_descriptor.h"
#include "model/text.h"
#include "store/salvage.h"
#include "store/schema.h"
#include "store/state_folder.h"

namespace penstock {
namespace {

constexpr uint64_t kKiB = 1024;
/// SQLite's index of the log, and the file that holds the run.
constexpr uint64_t kSmallFilesBytes = 36 * kKiB;
/// The empty tables take 12 pages.
constexpr uint64_t kFewestPages = 24;
constexpr uint64_t kReservedLogBytes = 512 * kKiB;
constexpr uint64_t kCrampedTransactionBytes = 16 * kKiB;
/// Free pages worth keeping for the next outage.
constexpr uint64_t kSparePages = 256;
constexpr uint64_t kFewestCommandIds = 1000;
constexpr uint64_t kFewestAuditRecords = 100;
constexpr uint64_t kFewestRecords = 16;
constexpr uint64_t kRowsDroppedAtOnce = 16;

uint64_t size_or_zero(const std::filesystem::path& file) {
  std::error_code error;
  const uint64_t size = std::filesystem::file_size(file, error);
  return error ? 0 : size;
}

}  // namespace

SpaceBudget::SpaceBudget(uint64_t max_bytes)
    : log_bytes(std::clamp(max_bytes / 8, 96 * kKiB, 4096 * kKiB)),
      database_pages(
          std::max((max_bytes - std::min(max_bytes, log_bytes + kSmallFilesBytes)) / kPageBytes, kFewestPages)),
      command_ids(std::clamp<uint64_t>(max_bytes / kKiB, kFewestCommandIds, 10'000)),
      audit_records(std::clamp<uint64_t>(max_bytes / (4 * kKiB), kFewestAuditRecords, 20'000)) {}

Database::Database(std::filesystem::path file, uint64_t max_bytes) : file_(std::move(file)), budget_(max_bytes) {
  if (const std::string why = why_unwritable(file_); !why.empty()) {
    if (const SqlError error = open_to_read())
      throw std::runtime_error(fmt::format("cannot use {}: {}. {}", printable(file_.string()), error.text, why));
    return;
  }
  SqlError error = open();
  if (error.kind == SqlError::Kind::damaged) error = replace_damaged(error);
  if (!error) return;
  // To go on without stored corrections would publish wrong values. With none stored, a full disk need not stop us.
  if (error.kind != SqlError::Kind::no_room || size_or_zero(file_) > kPageBytes) {
    throw std::runtime_error(fmt::format("cannot use {}: {}", printable(file_.string()), error.text));
  }
  report(error, {});
}

Database::~Database() {
  if (!connection_ || is_read_only_) return;
  while (spill_.size() > 0 && take_back_spill()) {
  }
  if (spill_.size() > 0) spdlog::error("{} undelivered readings are lost, as the disk is still full", spill_.size());
  // Closing deletes the log. One full of zeros counts as empty, and keeps the room for the next start.
  connection_.reset();
  reserve_log(O_CREAT | O_EXCL);
}

SqlError Database::open() {
  auto opened = open_database(file_);
  if (!opened) return opened.error();
  connection_ = std::move(*opened);
  load_tally();
  size_log();
  return connection_->take_error();
}

SqlError Database::open_to_read() {
  is_read_only_ = true;
  auto opened = open_database_to_read(file_);
  if (!opened) return opened.error();
  connection_ = std::move(*opened);
  if (connection_) load_tally();
  return {};
}

SqlError Database::make_writable() {
  if (!is_read_only_) {
    if (!connection_) return open();
    std::error_code unknown;
    return std::filesystem::exists(file_, unknown) || unknown ? SqlError{} : restore_removed();
  }
  if (std::string why = why_unwritable(file_); !why.empty()) return {SqlError::Kind::other, std::move(why)};
  connection_.reset();
  is_read_only_ = false;
  SqlError error = open();
  if (!connection_ && error.kind != SqlError::Kind::damaged) open_to_read();
  return error;
}

/// What was open can still be read, but would be gone at the next start.
SqlError Database::restore_removed() {
  std::error_code ignored;
  const std::string copy = file_.string() + ".restoring";
  std::filesystem::create_directories(file_.parent_path(), ignored);
  std::filesystem::remove(copy, ignored);
  connection_->change("VACUUM INTO ?", copy);
  if (const SqlError error = connection_->take_error())
    return {SqlError::Kind::other, "it was removed, and " + error.text};
  connection_.reset();
  for (const char* suffix : {"-wal", "-shm"}) std::filesystem::remove(file_.string() + suffix, ignored);
  std::filesystem::rename(copy, file_, ignored);
  damage_notice_ = "the database was removed while the gateway ran, and was written anew";
  spdlog::error("{}. To start afresh, stop the gateway first", damage_notice_);
  return open();
}

SqlError Database::replace_damaged(const SqlError& damage) {
  connection_.reset();
  const auto aside = move_aside(file_);
  if (!aside) return aside.error();
  damage_notice_ =
      fmt::format("the database was damaged ({}) and was moved aside to {}", damage.text, printable(aside->string()));
  spdlog::error("{}; going on with a new one, which has what could be read of all but the readings. Check the disk",
                damage_notice_);
  PerLane<uint64_t> before = std::exchange(tally_.rows, {});
  SqlError error = open();
  if (!error) {
    salvage(*aside, *connection_);
    load_tally();
    before[Lane::readings] = std::max(before[Lane::readings], std::exchange(tally_.rows[Lane::readings], 0));
    connection_->change("DELETE FROM counters WHERE name = 'readings'");
    error = connection_->take_error();
  }
  for (const Lane lane : kLanes) {
    tally_.dropped[lane] += before[lane] - std::min(before[lane], tally_.rows[lane]);
  }
  return error;
}

void Database::note_found_empty(uint64_t last_run) {
  if (!damage_notice_.empty()) return;
  damage_notice_ = fmt::format(
      "the database was found empty or missing after run {}, so corrections, alarm states, "
      "command ids and undelivered messages are gone",
      last_run);
  spdlog::error("{}. Restore {} from a backup, or calibrate again", damage_notice_, printable(file_.string()));
}

void Database::load_tally() {
  tally_.rows[Lane::results] = connection_->number("SELECT count(*) FROM results");
  tally_.rows[Lane::records] = connection_->number("SELECT count(*) FROM records");
  // Counting them would read the whole file.
  tally_.rows[Lane::readings] = connection_->number("SELECT value FROM counters WHERE name = 'readings'");
}

void Database::size_log() {
  connection_->script(fmt::format("PRAGMA journal_size_limit={}", budget_.log_bytes));
  reserve_log(0);
}

/// Even dropping old readings goes through the log, so it needs room of its own before the disk fills.
void Database::reserve_log(int open_flags) const {
  const FileDescriptor log(::open((file_.string() + "-wal").c_str(), O_WRONLY | O_CLOEXEC | open_flags, 0644));
  if (log) ::posix_fallocate(log.get(), 0, static_cast<off_t>(std::min(budget_.log_bytes, kReservedLogBytes)));
}

bool Database::read(const Work& work) {
  // Nothing was ever stored.
  if (!connection_) return true;
  work(*connection_);
  const SqlError error = connection_->take_error();
  if (error.kind != SqlError::Kind::damaged || is_read_only_) return !error;
  if (replace_damaged(error)) return false;
  work(*connection_);
  return !connection_->take_error();
}

bool Database::write(Growth growth, const Work& work) {
  const uint64_t allowed_bytes = transaction_bytes();
  SqlError error = make_writable();
  if (!error) error = try_write(growth, work, true);
  if (error.kind == SqlError::Kind::damaged) {
    error = replace_damaged(error);
    if (!error) error = try_write(growth, work, true);
  }
  if (error.kind == SqlError::Kind::no_room && connection_ && !is_read_only_) {
    // Perhaps only the log could not grow.
    connection_->checkpoint();
    error = try_write(growth, work, true);
    if (error.kind == SqlError::Kind::no_room) {
      if (!cramped_at_) {
        cramped_at_ = connection_->number("PRAGMA page_count");
        spdlog::warn("{} cannot grow ({}); the oldest readings will make room, and wait in memory",
                     printable(file_.string()), error.text);
      }
      error = try_write(growth, work, false);
    }
  }
  // A smaller transaction may yet fit.
  if (transaction_bytes() >= allowed_bytes) report(error, growth);
  return !error;
}

SqlError Database::try_write(Growth growth, const Work& work, bool may_grow) {
  Sqlite& sql = *connection_;
  const Tally before = tally_;
  spilling_.clear();
  sql.script(growth.bytes > 0 ? "PRAGMA synchronous=FULL" : "PRAGMA synchronous=NORMAL");
  sql.change("BEGIN IMMEDIATE");
  const uint64_t pages_before = sql.number("PRAGMA page_count");
  if (growth.bytes > 0) make_room(growth, may_grow);
  if (!is_upgraded_) upgrade_schema(sql);
  work(sql);
  if (tally_.rows[Lane::readings] != before.rows[Lane::readings]) {
    sql.change("INSERT OR REPLACE INTO counters VALUES('readings', ?)", tally_.rows[Lane::readings]);
  }
  // A log whose pages do not fit into the file could never be emptied, and nothing could be deleted any more.
  const uint64_t pages = sql.number("PRAGMA page_count");
  if (pages > pages_before) sql.reserve(pages * kPageBytes);
  sql.change("COMMIT");
  SqlError error = sql.take_error();
  if (error) {
    tally_ = before;
    return error;
  }
  is_upgraded_ = true;
  tally_.dropped[Lane::readings] += spill_.add(std::exchange(spilling_, {}));
  if (cramped_at_ && std::max(pages, *cramped_at_) - std::min(pages, *cramped_at_) > kSparePages) cramped_at_.reset();
  if (pages < pages_before || sql.log_pages() * kPageBytes > budget_.log_bytes / 3) sql.checkpoint();
  return {};
}

void Database::make_room(Growth growth, bool may_grow) {
  const uint64_t wanted = (growth.bytes + growth.bytes / 4) / kPageBytes + 2;
  // Above a lowered limit it is enough not to grow: shrink() does the rest in short steps.
  uint64_t limit = std::max(budget_.database_pages, used_pages());
  if (!may_grow) limit = std::min(limit, connection_->number("PRAGMA page_count"));
  const uint64_t target = limit - std::min(limit, wanted);
  if (may_grow) drop_until(target, growth.only_readings);
  while (!may_grow && tally_.rows[Lane::readings] > 0 && used_pages() > target) spill_oldest();
  // On a full disk the write fails instead, and the readings wait in memory.
  crowded_ = may_grow && growth.only_readings && used_pages() > target;
}

void Database::drop_until(uint64_t pages, bool only_readings) {
  const auto drop_from = [&](Lane lane, uint64_t keep) {
    while (tally_.rows[lane] > keep && used_pages() > pages) {
      drop_oldest(lane, std::min(kRowsDroppedAtOnce, tally_.rows[lane] - keep));
    }
  };
  drop_from(Lane::readings, 0);
  if (only_readings || used_pages() <= pages) return;
  connection_->change("DELETE FROM audit WHERE seq <= (SELECT max(seq) FROM audit) - ?", kFewestAuditRecords);
  if (is_upgraded_)
    connection_->change("DELETE FROM alarms WHERE seq <= (SELECT max(seq) FROM alarms) - ?", kFewestAuditRecords);
  if (used_pages() <= pages) return;
  connection_->change("DELETE FROM commands WHERE seq <= (SELECT max(seq) FROM commands) - ?", kFewestCommandIds);
  drop_from(Lane::records, kFewestRecords);
  drop_from(Lane::results, kFewestRecords);
}

void Database::drop_oldest(Lane lane, uint64_t count) {
  const uint64_t dropped = connection_->change(
      fmt::format("DELETE FROM {0} WHERE id IN (SELECT id FROM {0} ORDER BY id LIMIT ?)", table_of(lane)), count);
  tally_.dropped[lane] += dropped;
  tally_.rows[lane] = dropped < count ? 0 : tally_.rows[lane] - dropped;
}

void Database::spill_oldest() {
  const size_t before = spilling_.size();
  for (SqlRows rows = connection_->query("SELECT * FROM readings ORDER BY id LIMIT ?", kRowsDroppedAtOnce);
       rows.next();) {
    OutboxRow row{Lane::readings, rows.number(0), share(rows.text(1)), share(rows.text(2))};
    if (checksum(row) == rows.number(3)) spilling_.push_back(std::move(row));
  }
  drop_oldest(Lane::readings, kRowsDroppedAtOnce);
  tally_.dropped[Lane::readings] -= spilling_.size() - before;
}

/// One short step. False if there is still no room.
bool Database::take_back_spill() {
  const std::vector<OutboxRow> rows = spill_.newest(kRowsDroppedAtOnce * 4);
  Growth growth{.only_readings = true};
  for (const OutboxRow& row : rows) growth.bytes += row.topic->size() + row.payload->size();
  const auto insert = [&](Sqlite& sql) {
    for (const OutboxRow& row : rows) {
      tally_.rows[Lane::readings] += sql.change("INSERT OR IGNORE INTO readings VALUES(?, ?, ?, ?)", row.id, *row.topic,
                                                *row.payload, checksum(row));
    }
  };
  if (try_write(growth, insert, true)) return false;
  for (const OutboxRow& row : rows) spill_.erase(row.id);
  return true;
}

uint64_t Database::used_pages() {
  const uint64_t free = connection_->number("PRAGMA freelist_count");
  const uint64_t all = connection_->number("PRAGMA page_count");
  return all - std::min(all, free);
}

/// On a full disk a small write succeeds now and then, which is no recovery.
bool Database::has_free_room() const {
  std::error_code error;
  return !cramped_at_ || std::filesystem::space(file_, error).available > kReservedLogBytes;
}

void Database::report(const SqlError& error, Growth growth) {
  if (error) {
    if (write_problem_.empty()) {
      spdlog::error("cannot write to {}: {}. Live messages still go out, but nothing is stored until this is mended",
                    printable(file_.string()), error.text);
    }
    write_problem_ = "the database cannot be written: " + error.text;
  } else if (!write_problem_.empty() && growth.bytes > 0 && has_free_room()) {
    spdlog::info("{} can be written again", printable(file_.string()));
    write_problem_.clear();
  }
  if (!error) shrink_failed_ = false;
}

uint64_t Database::transaction_bytes() const {
  return std::min(budget_.log_bytes / 8, cramped_at_ ? kCrampedTransactionBytes : UINT64_MAX);
}

void Database::set_max_bytes(uint64_t max_bytes) {
  budget_ = SpaceBudget(max_bytes);
  if (!is_read_only_) read([this](Sqlite&) { size_log(); });
}

void Database::shrink() {
  if (spill_.size() > 0 && connection_) {
    shrink_failed_ = !take_back_spill();
    return;
  }
  const uint64_t step = transaction_bytes() / kPageBytes;
  bool progressed = false;
  const bool written = write({}, [&](Sqlite& sql) {
    const uint64_t used = used_pages();
    if (used > budget_.database_pages) drop_until(std::max(budget_.database_pages, used - step), true);
    const uint64_t before = sql.number("PRAGMA page_count");
    sql.script(fmt::format("PRAGMA incremental_vacuum({})", step));
    progressed = sql.number("PRAGMA page_count") < before;
  });
  shrink_failed_ = !written || !progressed;
}

StoreStatus Database::status() {
  StoreStatus status{.rows = tally_.rows, .dropped = tally_.dropped};
  for (const char* suffix : {"", "-wal", "-shm"}) status.disk_bytes += size_or_zero(file_.string() + suffix);
  status.problem = write_problem_.empty() ? damage_notice_ : write_problem_;
  status.rows[Lane::readings] += spill_.size();
  if (spill_.size() > 0 && status.problem.empty()) status.problem = "the disk is full, and readings wait in memory";
  read([&](Sqlite& sql) {
    const uint64_t free = sql.number("PRAGMA freelist_count");
    const bool has_readings = tally_.rows[Lane::readings] > 0;
    const bool over = sql.number("PRAGMA page_count") > budget_.database_pages && (free > 0 || has_readings);
    status.oversized = !shrink_failed_ && !is_read_only_ &&
                       (over || (spill_.size() > 0 ? has_free_room() : !has_readings && free > kSparePages));
  });
  return status;
}

}  // namespace penstock
