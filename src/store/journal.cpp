#include <fmt/format.h>

#include "model/text.h"
#include "store/schema.h"
#include "store/store.h"

namespace penstock {

tl::expected<std::vector<JournalEntry>, std::string> read_journal(const std::filesystem::path& state_dir,
                                                                  JournalKind kind, const std::string& device) {
  const std::filesystem::path file = state_dir / kDatabaseName;
  const auto unreadable = [&file](const std::string& why) {
    return tl::unexpected(fmt::format("cannot read {}: {}", printable(file.string()), why));
  };
  std::error_code error;
  if (!std::filesystem::exists(file, error)) {
    return unreadable(error ? error.message() : "it does not exist; has the gateway run with this state_dir?");
  }
  // With no index of the log no gateway runs, and an ordinary reader would have to make one, which takes the right to
  // write.
  const bool in_use = std::filesystem::exists(file.string() + "-shm", error);
  const bool has_log = std::filesystem::exists(file.string() + "-wal", error);
  Sqlite sql(file, in_use    ? Sqlite::Access::read_only
                   : has_log ? Sqlite::Access::abandoned
                             : Sqlite::Access::immutable);
  std::vector<JournalEntry> entries;
  if (check_schema_version(sql) >= (kind == JournalKind::alarm ? 2 : 1)) {
    SqlRows rows = sql.query(
        fmt::format("SELECT device, record, seq FROM {} WHERE ?1 IN ('', device) ORDER BY seq", table_of(kind)),
        device);
    while (rows.next()) entries.push_back({kind, rows.text(0), rows.text(1), rows.number(2)});
  }
  if (const SqlError failure = sql.take_error()) return unreadable(failure.text);
  return entries;
}

}  // namespace penstock
