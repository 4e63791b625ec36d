#include "store/schema.h"

#include <fmt/format.h>

#include <array>

#include "store/salvage.h"

namespace penstock {
namespace {

/// A larger file takes too long to check whole at each start. Damage among its readings shows when they are read.
constexpr uint64_t kLargestFullCheck = 16U << 20U;

constexpr std::string_view kFirstSchema = R"(
CREATE TABLE counters(name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE device_states(device TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE retained_topics(topic TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE commands(seq INTEGER PRIMARY KEY, device TEXT NOT NULL, id TEXT NOT NULL, action TEXT NOT NULL,
                      run INTEGER NOT NULL, result TEXT, UNIQUE(device, id));
CREATE TABLE calibrations(seq INTEGER PRIMARY KEY, device TEXT NOT NULL, record TEXT NOT NULL);
CREATE TABLE audit(seq INTEGER PRIMARY KEY, device TEXT NOT NULL, record TEXT NOT NULL);
CREATE TABLE results(id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE records(id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE readings(id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL, checksum INTEGER NOT NULL);
)";

constexpr std::string_view kToSecondSchema = R"(
ALTER TABLE commands ADD COLUMN digest TEXT;
CREATE TABLE alarms(seq INTEGER PRIMARY KEY, device TEXT NOT NULL, record TEXT NOT NULL);
PRAGMA user_version=2;
)";

struct SmallTable {
  std::string_view name;
  size_t columns;
  uint64_t since_version = 1;
};

constexpr std::array<SmallTable, 9> kSmallTables{{{"counters", 2},
                                                  {"device_states", 2},
                                                  {"retained_topics", 1},
                                                  {"commands", 7},
                                                  {"calibrations", 3},
                                                  {"audit", 3},
                                                  {"results", 4},
                                                  {"records", 4},
                                                  {"alarms", 3, 2}}};

void expect_intact(Sqlite& connection, std::string_view scope) {
  SqlRows check = connection.query(fmt::format("PRAGMA quick_check({})", scope));
  if (check.next() && check.text(0) != "ok") connection.fail({SqlError::Kind::damaged, "it fails its check"});
}

void check_contents(Sqlite& connection, uint64_t version) {
  const bool small = connection.number("PRAGMA page_count") * kPageBytes <= kLargestFullCheck;
  if (small) expect_intact(connection, "1");
  for (const auto& table : kSmallTables) {
    if (table.since_version > version) continue;
    if (!small) expect_intact(connection, table.name);
    connection.script(fmt::format("SELECT * FROM {} LIMIT 0", table.name));
  }
  connection.script("SELECT max(id) FROM readings");
}

tl::expected<std::unique_ptr<Sqlite>, SqlError> open_with_locking(const std::filesystem::path& file,
                                                                  std::string_view locking) {
  auto connection = std::make_unique<Sqlite>(file, Sqlite::Access::read_write);
  // Debian's build overwrites deleted rows unless told not to, which would double the wear of a drain.
  connection->script(fmt::format(
      "PRAGMA locking_mode={}; PRAGMA cache_size=-256; PRAGMA secure_delete=OFF; PRAGMA temp_store=MEMORY", locking));
  const uint64_t version = check_schema_version(*connection);
  if (version == 0) {
    connection->script(
        fmt::format("PRAGMA page_size={}; PRAGMA auto_vacuum=INCREMENTAL; PRAGMA journal_mode=WAL;"
                    "BEGIN; {} {} COMMIT",
                    kPageBytes, kFirstSchema, kToSecondSchema));
  } else {
    check_contents(*connection, version);
    connection->script("PRAGMA journal_mode=WAL");
  }
  if (auto error = connection->take_error()) return tl::unexpected(std::move(error));
  return connection;
}

}  // namespace

std::string_view table_of(Lane lane) {
  constexpr PerLane<std::string_view> kNames{{"results", "records", "readings"}};
  return kNames[lane];
}

std::string_view table_of(JournalKind kind) {
  return std::array{"calibrations", "audit", "alarms"}.at(static_cast<size_t>(kind));
}

uint64_t checksum(const OutboxRow& row) {
  uint32_t hash = 2166136261U;
  for (const auto* text : {row.topic.get(), row.payload.get()}) {
    for (const char c : *text) hash = (hash ^ static_cast<unsigned char>(c)) * 16777619U;
  }
  return hash >> 1U;
}

void upgrade_schema(Sqlite& connection) {
  if (connection.number("PRAGMA user_version") == 1) connection.script(std::string(kToSecondSchema));
}

uint64_t check_schema_version(Sqlite& connection) {
  return connection.schema_version(kSchemaVersion, "install that release again, or set another gateway.state_dir");
}

tl::expected<std::unique_ptr<Sqlite>, SqlError> open_database(const std::filesystem::path& file) {
  auto connection = open_with_locking(file, "NORMAL");
  std::error_code ignored;
  const bool has_contents = std::filesystem::file_size(file, ignored) > kPageBytes && !ignored;
  if (connection || connection.error().kind != SqlError::Kind::no_room || !has_contents) return connection;
  // An exclusive lock needs no index file beside the log, so the state can be read on a disk with no room at all.
  return open_with_locking(file, "EXCLUSIVE");
}

tl::expected<std::unique_ptr<Sqlite>, SqlError> open_database_to_read(const std::filesystem::path& file) {
  std::error_code error;
  if (!std::filesystem::exists(file, error) && !error) return nullptr;
  const bool has_log = std::filesystem::exists(file.string() + "-wal", error);
  auto connection = std::make_unique<Sqlite>(file, has_log ? Sqlite::Access::abandoned : Sqlite::Access::immutable);
  const uint64_t version = check_schema_version(*connection);
  if (version > 0) check_contents(*connection, version);
  if (auto failure = connection->take_error()) return tl::unexpected(std::move(failure));
  if (version == 0) return nullptr;
  return connection;
}

void salvage(const std::filesystem::path& damaged, Sqlite& fresh) {
  Salvage rows(damaged, fresh);
  for (const SmallTable& table : kSmallTables) rows.copy(table.name, table.columns);
}

}  // namespace penstock
