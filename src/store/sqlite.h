// A thin wrapper of SQLite.
#pragma once

#include <concepts>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace penstock {

class Sqlite;

/// The rows of one run of a statement.
class SqlRows {
 public:
  SqlRows(Sqlite& connection, sqlite3_stmt* statement) : connection_(connection), statement_(statement) {}
  SqlRows(const SqlRows&) = delete;
  SqlRows& operator=(const SqlRows&) = delete;
  ~SqlRows();

  bool next();
  [[nodiscard]] uint64_t number(int column) const;
  [[nodiscard]] int64_t integer(int column) const;
  [[nodiscard]] double real(int column) const;
  [[nodiscard]] std::string text(int column) const;

 private:
  Sqlite& connection_;
  sqlite3_stmt* statement_;
};

struct SqlError {
  enum class Kind { none, damaged, no_room, other };
  Kind kind = Kind::none;
  std::string text;
  explicit operator bool() const { return kind != Kind::none; }
};

/// A connection for one thread at a time. After an error every statement does nothing until take_error(), so a
/// transaction is checked once, at its end.
class Sqlite {
 public:
  /// `abandoned` reads a file and its log, as a crash left them, and makes no file beside them.
  /// `existing` writes if it may, which undoing a crash's half-made transaction needs.
  enum class Access { read_write, existing, read_only, immutable, abandoned };
  Sqlite(const std::string& path, Access access);
  Sqlite(const Sqlite&) = delete;
  Sqlite& operator=(const Sqlite&) = delete;
  ~Sqlite();

  /// Statements are kept for reuse. Text is not copied, and must outlive the rows.
  template <typename... Values>
  SqlRows query(std::string_view sql, const Values&... values) {
    sqlite3_stmt* statement = prepare(sql);
    [[maybe_unused]] int index = 0;
    if (statement != nullptr) (bind(statement, ++index, values), ...);
    return {*this, statement};
  }
  /// Returns the number of rows changed.
  template <typename... Values>
  uint64_t change(std::string_view sql, const Values&... values) {
    query(sql, values...).next();
    return changed_rows();
  }
  /// The first column of the first row, or 0.
  template <typename... Values>
  uint64_t number(std::string_view sql, const Values&... values) {
    SqlRows rows = query(sql, values...);
    return rows.next() ? rows.number(0) : 0;
  }
  /// Any number of statements, not kept.
  void script(const std::string& sql);
  /// 0 for an empty file. One above `known` is an error, whose text ends with `remedy`.
  uint64_t schema_version(uint64_t known, std::string_view remedy);
  /// Inserts each row that `select` yields on `source`, until that fails.
  void copy_rows(Sqlite& source, std::string_view select, std::string_view insert);

  /// Has the file system set aside `bytes` for the database file.
  void reserve(uint64_t bytes);
  /// Pages in the write-ahead log after the last commit.
  [[nodiscard]] uint64_t log_pages() const { return log_pages_; }
  /// Moves the log into the database, so that the next transaction reuses its room.
  void checkpoint();

  [[nodiscard]] bool failed() const { return static_cast<bool>(error_); }
  void fail(SqlError error);
  /// Also rolls back the transaction that failed.
  SqlError take_error();

 private:
  friend class SqlRows;
  sqlite3_stmt* prepare(std::string_view sql);
  void bind(sqlite3_stmt* statement, int index, int64_t value);
  void bind(sqlite3_stmt* statement, int index, std::integral auto value) {
    bind(statement, index, static_cast<int64_t>(value));
  }
  void bind(sqlite3_stmt* statement, int index, double value);
  void bind(sqlite3_stmt* statement, int index, std::string_view value);
  [[nodiscard]] uint64_t changed_rows() const;
  void check(int code);

  sqlite3* handle_ = nullptr;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
  SqlError error_;
  uint64_t log_pages_ = 0;
};

}  // namespace penstock
