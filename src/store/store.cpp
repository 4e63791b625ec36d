#include "store/store.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <csignal>
#include <mutex>
#include <span>

#include "model/text.h"
#include "model/time.h"
#include "store/database.h"
#include "store/schema.h"
#include "store/state_folder.h"

namespace penstock {
namespace {

constexpr uint64_t kCalibrationRecords = 100'000;
constexpr int kResultColumn = 5;
constexpr int kDigestColumn = 6;
constexpr uint64_t kPageRows = 512;
constexpr uint64_t kPagePayloadBytes = 256U << 10U;
constexpr uint64_t kRowOverheadBytes = 24;
constexpr uint64_t kTypicalRowBytes = 400;

uint64_t bytes_of(const StoreEntry& entry) {
  uint64_t bytes = kRowOverheadBytes;
  if (entry.row) bytes += entry.row->topic->size() + entry.row->payload->size();
  if (!entry.changes) return bytes;
  if (entry.changes->device_state) bytes += entry.changes->device_state->second.size();
  if (entry.changes->final_result) bytes += entry.changes->final_result->second.size();
  if (entry.changes->journal) bytes += entry.changes->journal->record.size();
  return bytes;
}

bool is_bare_reading(const StoreEntry& entry) {
  return entry.row && entry.row->lane == Lane::readings && !entry.changes;
}

PerLane<std::string> for_each_lane(std::string_view sql) {
  PerLane<std::string> statements;
  for (const Lane lane : kLanes) statements[lane] = fmt::format(fmt::runtime(sql), table_of(lane));
  return statements;
}

void keep_newest(Sqlite& sql, std::string_view table, uint64_t count) {
  sql.change(fmt::format("DELETE FROM {0} WHERE seq <= (SELECT max(seq) FROM {0}) - ?", table), count);
}

}  // namespace

struct Store::Parts {
  Parts(const std::filesystem::path& state_dir, uint64_t max_bytes)
      : folder(state_dir), database(state_dir / kDatabaseName, max_bytes) {}

  void count_run() {
    database.read([this](Sqlite& sql) { run = sql.number("SELECT value FROM counters WHERE name = 'run'"); });
    const uint64_t last_run = folder.last_run();
    if (run == 0 && last_run > 0) database.note_found_empty(last_run);
    run = std::max(run, last_run) + 1;
    save_run();
    if (run_in_file || run_in_database) return;
    // The next start would take this number again, and a historian would drop its readings as repeats.
    run = std::max(run, static_cast<uint64_t>(system_clock().wall().time_since_epoch() / 1s));
    spdlog::warn("the count of starts cannot be stored, so this run takes its number from the clock");
  }

  void save_run() {
    run_in_file = run_in_file || folder.save_run(run);
    run_in_database = run_in_database || database.write({.bytes = 1, .only_readings = true}, [this](Sqlite& sql) {
      sql.change("INSERT OR REPLACE INTO counters VALUES('run', ?)", run);
    });
  }

  std::map<std::string, std::string> read_pairs(const std::string& query) {
    const std::scoped_lock lock(mutex);
    std::map<std::string, std::string> pairs;
    database.read([&](Sqlite& sql) {
      for (SqlRows rows = sql.query(query); rows.next();) pairs[rows.text(0)] = rows.text(1);
    });
    return pairs;
  }

  void insert(Sqlite& sql, const OutboxRow& row) {
    if (row.lane == Lane::readings && database.crowded()) {
      ++database.tally().dropped[row.lane];
      return;
    }
    database.tally().rows[row.lane] +=
        sql.change(insert_sql[row.lane], row.id, *row.topic, *row.payload, checksum(row));
  }

  void apply(Sqlite& sql, const Changes& changes) const {
    if (changes.device_state) {
      const auto& [device, state] = *changes.device_state;
      if (state.empty()) {
        sql.change("DELETE FROM device_states WHERE device = ?", device);
      } else {
        sql.change("INSERT OR REPLACE INTO device_states VALUES(?, ?)", device, state);
      }
    }
    if (changes.final_result) {
      const auto& [key, result] = *changes.final_result;
      sql.change(
          "INSERT INTO commands(device, id, action, run, result) VALUES(?, ?, '', ?, ?) "
          "ON CONFLICT DO UPDATE SET result = excluded.result WHERE result IS NULL",
          key.device, key.id, run, result);
      keep_newest(sql, "commands", database.budget().command_ids);
    }
    if (changes.journal) {
      const auto& [kind, device, record, seq] = *changes.journal;
      sql.change(fmt::format("INSERT INTO {}(device, record) VALUES(?, ?)", table_of(kind)), device, record);
      keep_newest(sql, table_of(kind),
                  kind == JournalKind::calibration ? kCalibrationRecords : database.budget().audit_records);
    }
  }

  /// Writes as many of the first entries as suit one transaction, and returns their number.
  size_t append_some(std::span<const StoreEntry> entries) {
    Growth growth{.only_readings = is_bare_reading(entries.front())};
    size_t count = 0;
    while (count < entries.size() && growth.bytes < database.transaction_bytes() &&
           is_bare_reading(entries[count]) == growth.only_readings) {
      growth.bytes += bytes_of(entries[count++]);
    }
    const bool written = database.write(growth, [&](Sqlite& sql) {
      for (const auto& [row, changes] : entries.first(count)) {
        if (row) insert(sql, *row);
        if (changes) apply(sql, *changes);
      }
    });
    return written ? count : 0;
  }

  bool erase(Lane lane, std::span<const uint64_t> ids, bool as_dropped) {
    while (!ids.empty()) {
      const size_t count = std::min<size_t>(ids.size(), database.transaction_bytes() / kTypicalRowBytes);
      const bool written = database.write({}, [&](Sqlite& sql) {
        uint64_t erased = 0;
        for (const uint64_t id : ids.first(count)) erased += sql.change(erase_sql[lane], id);
        auto& tally = database.tally();
        tally.rows[lane] -= std::min(erased, tally.rows[lane]);
        if (as_dropped) tally.dropped[lane] += erased;
      });
      if (!written) return false;
      ids = ids.subspan(count);
    }
    return true;
  }

  std::mutex mutex;
  StateFolder folder;
  Database database;
  uint64_t run = 0;
  bool run_in_file = false;
  bool run_in_database = false;
  bool told_of_bad_rows = false;
  const PerLane<std::string> insert_sql = for_each_lane("INSERT OR IGNORE INTO {} VALUES(?, ?, ?, ?)");
  const PerLane<std::string> erase_sql = for_each_lane("DELETE FROM {} WHERE id = ?");
  const PerLane<std::string> select_sql = for_each_lane("SELECT * FROM {} WHERE id > ? AND id <= ? ORDER BY id");
};

Store::Store(const std::filesystem::path& state_dir, uint64_t outbox_max_bytes) {
  // A limit on file size must fail the write, as a full disk does, and not end the process.
  std::signal(SIGXFSZ, SIG_IGN);
  parts_ = std::make_unique<Parts>(state_dir, outbox_max_bytes);
  parts_->count_run();
  parts_->folder.leave_files_to_owner();
}

Store::~Store() = default;

uint64_t Store::run() const { return parts_->run; }

std::map<std::string, std::string> Store::device_states() { return parts_->read_pairs("SELECT * FROM device_states"); }

std::map<std::string, std::string> Store::last_calibrations() {
  return parts_->read_pairs(
      "SELECT device, record FROM calibrations WHERE seq IN (SELECT max(seq) FROM calibrations GROUP BY device)");
}

tl::expected<Store::Claim, std::string> Store::claim_command(const CommandKey& key, const std::string& action,
                                                             const std::string& digest) {
  const std::scoped_lock lock(parts_->mutex);
  Database& database = parts_->database;
  Claim claim{.fresh = true};
  const bool looked_up = database.read([&](Sqlite& sql) {
    // The first schema has no digest, and its column then reads as empty.
    SqlRows rows = sql.query("SELECT * FROM commands WHERE device = ? AND id = ?", key.device, key.id);
    if (!rows.next()) return;
    const std::string first_digest = rows.text(kDigestColumn);
    claim = {
        .fresh = false, .result = rows.text(kResultColumn), .reused = !first_digest.empty() && first_digest != digest};
  });
  if (!looked_up) return tl::unexpected(std::string("the database cannot be read"));
  if (!claim.fresh) return claim;
  const bool written = database.write({.bytes = kRowOverheadBytes + 2 * key.id.size()}, [&](Sqlite& sql) {
    sql.change("INSERT INTO commands(device, id, action, run, digest) VALUES(?, ?, ?, ?, ?)", key.device, key.id,
               action, run(), digest);
    keep_newest(sql, "commands", database.budget().command_ids);
  });
  if (!written) return tl::unexpected(database.status().problem);
  return claim;
}

std::vector<std::pair<CommandKey, std::string>> Store::unfinished_commands() {
  const std::scoped_lock lock(parts_->mutex);
  std::vector<std::pair<CommandKey, std::string>> commands;
  parts_->database.read([&](Sqlite& sql) {
    commands.clear();
    SqlRows rows =
        sql.query("SELECT device, id, action FROM commands WHERE result IS NULL AND run < ? ORDER BY seq", run());
    while (rows.next()) commands.emplace_back(CommandKey{rows.text(0), rows.text(1)}, rows.text(2));
  });
  return commands;
}

size_t Store::append(const std::vector<StoreEntry>& entries) {
  size_t done = 0;
  while (done < entries.size()) {
    // Locked for one transaction at a time, so that a command's id does not wait for them all.
    const std::scoped_lock lock(parts_->mutex);
    const uint64_t size_tried = parts_->database.transaction_bytes();
    const size_t written = parts_->append_some(std::span(entries).subspan(done));
    if (written == 0 && parts_->database.transaction_bytes() >= size_tried) break;
    done += written;
    if (written > 0) parts_->save_run();
  }
  return done;
}

bool Store::erase(Lane lane, const std::vector<uint64_t>& ids) {
  const std::scoped_lock lock(parts_->mutex);
  if (lane == Lane::readings) {
    for (const uint64_t id : ids) parts_->database.spill().erase(id);
  }
  return parts_->erase(lane, ids, false);
}

std::optional<OutboxPage> Store::read(const OutboxRange& range) {
  const std::scoped_lock lock(parts_->mutex);
  OutboxPage page{.through = range.through};
  std::vector<uint64_t> bad;
  const bool readable = parts_->database.read([&](Sqlite& sql) {
    page = {.through = range.through};
    bad.clear();
    uint64_t bytes = 0;
    for (SqlRows rows = sql.query(parts_->select_sql[range.lane], range.after, range.through); rows.next();) {
      OutboxRow row{range.lane, rows.number(0), share(rows.text(1)), share(rows.text(2))};
      bytes += row.payload->size();
      if (checksum(row) == rows.number(3)) {
        page.rows.push_back(std::move(row));
      } else {
        bad.push_back(row.id);
      }
      if (page.rows.size() + bad.size() < kPageRows && bytes < kPagePayloadBytes) continue;
      page.through = rows.number(0);
      break;
    }
  });
  if (!readable) return std::nullopt;
  if (!bad.empty() && !std::exchange(parts_->told_of_bad_rows, true)) {
    spdlog::error("messages in the outbox were altered on the disk, and are dropped. Check the disk");
  }
  parts_->erase(range.lane, bad, true);
  if (range.lane == Lane::readings) parts_->database.spill().complete(page, range.after, kPageRows);
  return page;
}

PerLane<uint64_t> Store::newest_ids() {
  const std::scoped_lock lock(parts_->mutex);
  PerLane<uint64_t> ids;
  parts_->database.read([&](Sqlite& sql) {
    for (const Lane lane : kLanes) ids[lane] = sql.number(fmt::format("SELECT max(id) FROM {}", table_of(lane)));
  });
  return ids;
}

std::vector<std::string> Store::retained_topics() {
  const std::scoped_lock lock(parts_->mutex);
  std::vector<std::string> topics;
  parts_->database.read([&](Sqlite& sql) {
    topics.clear();
    for (SqlRows rows = sql.query("SELECT topic FROM retained_topics"); rows.next();) {
      std::string topic = rows.text(0);
      // A topic spoilt on the disk would make the broker hang up at each try to clear it.
      if (!topic.empty() && printable(topic) == topic && topic.find_first_of("+#") == std::string::npos) {
        topics.push_back(std::move(topic));
      }
    }
  });
  return topics;
}

bool Store::mark_retained(const std::map<std::string, bool>& topics) {
  const std::scoped_lock lock(parts_->mutex);
  for (auto first = topics.begin(), last = first; first != topics.end(); first = last) {
    Growth growth;
    for (; last != topics.end() && growth.bytes < parts_->database.transaction_bytes(); ++last) {
      growth.bytes += kRowOverheadBytes + last->first.size();
    }
    const bool written = parts_->database.write(growth, [&](Sqlite& sql) {
      for (auto topic = first; topic != last; ++topic) {
        sql.change(topic->second ? "INSERT OR IGNORE INTO retained_topics VALUES(?)"
                                 : "DELETE FROM retained_topics WHERE topic = ?",
                   topic->first);
      }
    });
    if (!written) return false;
  }
  return true;
}

void Store::set_max_bytes(uint64_t outbox_max_bytes) {
  const std::scoped_lock lock(parts_->mutex);
  parts_->database.set_max_bytes(outbox_max_bytes);
}

void Store::shrink() {
  const std::scoped_lock lock(parts_->mutex);
  parts_->database.shrink();
}

StoreStatus Store::status() {
  const std::scoped_lock lock(parts_->mutex);
  return parts_->database.status();
}

}  // namespace penstock
