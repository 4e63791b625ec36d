#include "store/salvage.h"

#include <fmt/format.h>

#include <vector>

namespace penstock {
namespace {

Sqlite::Access access_to_damaged(const std::filesystem::path& file) {
  std::error_code ignored;
  const bool has_log = std::filesystem::exists(file.string() + "-wal", ignored);
  return has_log ? Sqlite::Access::read_only : Sqlite::Access::immutable;
}

}  // namespace

tl::expected<std::filesystem::path, SqlError> move_aside(const std::filesystem::path& file) {
  std::error_code error;
  std::string aside;
  for (int number = 1; aside.empty() || std::filesystem::exists(aside, error); ++number) {
    aside = fmt::format("{}.damaged-{}", file.string(), number);
  }
  // The log goes first: left behind, it would be played into the new database.
  std::filesystem::rename(file.string() + "-wal", aside + "-wal", error);
  std::filesystem::remove(file.string() + "-shm", error);
  std::filesystem::rename(file, aside, error);
  if (!error) return aside;
  return tl::unexpected(SqlError{SqlError::Kind::other, "it is damaged, and cannot be renamed: " + error.message()});
}

Salvage::Salvage(const std::filesystem::path& damaged, Sqlite& fresh)
    : old_(damaged, access_to_damaged(damaged)), fresh_(fresh), is_open_(!old_.failed()) {
  // With this SQLite also reads a file that was cut short.
  if (is_open_) old_.script("PRAGMA writable_schema=ON");
}

bool Salvage::copy(std::string_view table, size_t columns, std::string_view order_clause) {
  if (!is_open_) return false;
  old_.take_error();
  fresh_.script("BEGIN");
  fresh_.copy_rows(
      old_, fmt::format("SELECT * FROM {} {}", table, order_clause),
      fmt::format("INSERT OR IGNORE INTO {} VALUES({})", table, fmt::join(std::vector(columns, '?'), ",")));
  fresh_.script("COMMIT");
  fresh_.take_error();
  return !old_.failed();
}

}  // namespace penstock
