#include "store/sqlite.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <cerrno>
#include <utility>

#include "model/text.h"

namespace penstock {
namespace {

constexpr int kBusyMilliseconds = 250;

std::string file_uri(const std::string& path) {
  std::string uri = "file:";
  for (const char c : path) uri += fmt::format("%{:02X}", static_cast<unsigned char>(c));
  return uri;
}

SqlError::Kind kind_of(int code) {
  switch (code & 0xFF) {
    // Our statements are right for our schema, so a plain error means that the schema is not intact.
    case SQLITE_ERROR:
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB: return SqlError::Kind::damaged;
    // A quota or a limit on file size shows as an I/O error.
    case SQLITE_IOERR:
    case SQLITE_FULL: return SqlError::Kind::no_room;
    default: return SqlError::Kind::other;
  }
}

}  // namespace

SqlRows::~SqlRows() { sqlite3_reset(statement_); }

bool SqlRows::next() {
  if (connection_.failed()) return false;
  const int code = sqlite3_step(statement_);
  connection_.check(code);
  return code == SQLITE_ROW;
}

uint64_t SqlRows::number(int column) const { return static_cast<uint64_t>(sqlite3_column_int64(statement_, column)); }

int64_t SqlRows::integer(int column) const { return sqlite3_column_int64(statement_, column); }

double SqlRows::real(int column) const { return sqlite3_column_double(statement_, column); }

std::string SqlRows::text(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  if (bytes == nullptr) return {};
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

Sqlite::Sqlite(const std::string& path, Access access) {
  const int mode = access == Access::read_write ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE
                   : access == Access::existing ? SQLITE_OPEN_READWRITE
                                                : SQLITE_OPEN_READONLY;
  const std::string uri = file_uri(path) + (access == Access::immutable   ? "?immutable=1"
                                            : access == Access::abandoned ? "?vfs=unix-none"
                                                                          : "");
  check(sqlite3_open_v2(uri.c_str(), &handle_, mode | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr));
  if (failed()) return;
  if (access == Access::abandoned) {
    // The log's index is then kept in memory, and the log itself is left as it is.
    sqlite3_db_config(handle_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
    script("PRAGMA locking_mode=EXCLUSIVE");
  }
  sqlite3_busy_timeout(handle_, kBusyMilliseconds);
  // The hook also switches off automatic checkpoints: the owner makes them, by its own limit.
  const auto note_log_size = [](void* self, sqlite3*, const char*, int pages) {
    static_cast<Sqlite*>(self)->log_pages_ = static_cast<uint64_t>(pages);
    return SQLITE_OK;
  };
  sqlite3_wal_hook(handle_, note_log_size, this);
}

Sqlite::~Sqlite() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

void Sqlite::script(const std::string& sql) {
  if (!failed()) check(sqlite3_exec(handle_, sql.c_str(), nullptr, nullptr, nullptr));
}

uint64_t Sqlite::schema_version(uint64_t known, std::string_view remedy) {
  const uint64_t version = number("PRAGMA user_version");
  if (version > known) {
    fail({SqlError::Kind::other,
          fmt::format("a newer release of Penstock wrote it (schema version {}, and this release knows {}); {}",
                      version, known, remedy)});
  }
  return version;
}

void Sqlite::copy_rows(Sqlite& source, std::string_view select, std::string_view insert) {
  sqlite3_stmt* from = source.prepare(select);
  sqlite3_stmt* to = prepare(insert);
  for (SqlRows rows(source, from); !failed() && rows.next();) {
    for (int column = 0; column < sqlite3_column_count(from); ++column) {
      check(sqlite3_bind_value(to, column + 1, sqlite3_column_value(from, column)));
    }
    SqlRows(*this, to).next();
  }
}

void Sqlite::reserve(uint64_t bytes) {
  if (failed()) return;
  // The size hint allocates only when a chunk size is set.
  int chunk = 4096;
  sqlite3_file_control(handle_, "main", SQLITE_FCNTL_CHUNK_SIZE, &chunk);
  auto size = static_cast<sqlite3_int64>(bytes);
  if (sqlite3_file_control(handle_, "main", SQLITE_FCNTL_SIZE_HINT, &size) != SQLITE_OK) {
    fail({SqlError::Kind::no_room, "the disk is full"});
  }
}

void Sqlite::checkpoint() {
  if (failed()) return;
  const int code = sqlite3_wal_checkpoint_v2(handle_, nullptr, SQLITE_CHECKPOINT_PASSIVE, nullptr, nullptr);
  if (code == SQLITE_OK) log_pages_ = 0;
}

void Sqlite::fail(SqlError error) {
  if (!failed()) error_ = std::move(error);
}

SqlError Sqlite::take_error() {
  if (failed() && handle_ != nullptr && sqlite3_get_autocommit(handle_) == 0) {
    sqlite3_exec(handle_, "ROLLBACK", nullptr, nullptr, nullptr);
  }
  return std::exchange(error_, {});
}

sqlite3_stmt* Sqlite::prepare(std::string_view sql) {
  if (failed()) return nullptr;
  if (const auto found = statements_.find(sql); found != statements_.end()) return found->second;
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(handle_, sql.data(), static_cast<int>(sql.size()), &statement, nullptr));
  if (statement != nullptr) statements_.emplace(sql, statement);
  return statement;
}

void Sqlite::bind(sqlite3_stmt* statement, int index, int64_t value) {
  check(sqlite3_bind_int64(statement, index, value));
}

void Sqlite::bind(sqlite3_stmt* statement, int index, double value) {
  check(sqlite3_bind_double(statement, index, value));
}

void Sqlite::bind(sqlite3_stmt* statement, int index, std::string_view value) {
  check(sqlite3_bind_text64(statement, index, value.empty() ? "" : value.data(), value.size(), nullptr, SQLITE_UTF8));
}

uint64_t Sqlite::changed_rows() const { return failed() ? 0 : static_cast<uint64_t>(sqlite3_changes(handle_)); }

void Sqlite::check(int code) {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  SqlError error{kind_of(code), printable(sqlite3_errmsg(handle_))};
  const int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN ? sqlite3_system_errno(handle_) : 0;
  if (cause != 0) error.text += ": " + error_text(cause);
  if (cause == ENOSPC || cause == EDQUOT) error.kind = SqlError::Kind::no_room;
  if (code == SQLITE_FULL) error.text = "the disk is full";
  fail(std::move(error));
}

}  // namespace penstock
