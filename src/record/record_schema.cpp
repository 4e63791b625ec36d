#include "record/record_schema.h"

#include <fmt/format.h>

#include "store/salvage.h"
#include "store/schema.h"

namespace penstock {
namespace {

constexpr uint64_t kRecordVersion = 1;
constexpr int kMostDecimals = 12;

/// The time comes first in each key, so that a minute's entries lie on the last few pages, and the oldest on the first.
constexpr std::string_view kRecordSchema = R"(
CREATE TABLE facts(name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE series(id INTEGER PRIMARY KEY, device TEXT NOT NULL, point TEXT NOT NULL, unit TEXT NOT NULL,
                    measurement INTEGER NOT NULL, UNIQUE(device, point, unit));
CREATE TABLE tallies(start INTEGER, series INTEGER, era INTEGER, seconds INTEGER, polls INTEGER, uncovered_ms INTEGER,
                     decimals INTEGER, lowest NUMERIC, highest NUMERIC, total NUMERIC,
                     PRIMARY KEY(start, series, era)) WITHOUT ROWID;
CREATE TABLE stretches(start_ms INTEGER, series INTEGER, era INTEGER, kind INTEGER, alarm TEXT, end_ms INTEGER, ending TEXT,
                   is_above INTEGER, bound NUMERIC, extreme NUMERIC, beyond_ms INTEGER, saw_start INTEGER,
                   PRIMARY KEY(start_ms, series, era, kind, alarm)) WITHOUT ROWID;
)";

bool is_exact_with(int decimals, const Tally& tally) {
  const double total = shift_decimal(tally.sum, decimals);
  return round_decimal(tally.lowest, decimals) == tally.lowest &&
         round_decimal(tally.highest, decimals) == tally.highest &&
         std::abs(total - std::round(total)) <= std::abs(total) * 1e-11 &&
         std::abs(shift_decimal(std::max(-tally.lowest, tally.highest), decimals)) < 1e14;
}

}  // namespace

std::filesystem::path record_file_in(const std::filesystem::path& state_dir) { return state_dir / kRecordName; }

uint64_t record_version(Sqlite& sql) { return sql.schema_version(kRecordVersion, "install that release again"); }

void create_record(Sqlite& sql) {
  sql.script(
      fmt::format("PRAGMA page_size={}; PRAGMA auto_vacuum=INCREMENTAL; BEGIN; {} PRAGMA user_version={}; COMMIT",
                  kRecordPageBytes, kRecordSchema, kRecordVersion));
}

void salvage_record(const std::filesystem::path& damaged, Sqlite& fresh) {
  Salvage rows(damaged, fresh);
  // Entries whose series is lost would pass for those of the next new one.
  if (!rows.copy("series", 5) && fresh.number("SELECT count(*) FROM series") == 0) return;
  for (const auto& [table, columns] : {std::pair{"tallies", 10}, {"stretches", 12}}) {
    // From both ends, up to the damage.
    if (!rows.copy(table, columns)) rows.copy(table, columns, "ORDER BY 1 DESC");
    fresh.script(fmt::format("DELETE FROM {} WHERE series NOT IN (SELECT id FROM series)", table));
  }
}

PackedTally PackedTally::pack(const Tally& tally, Duration length) {
  PackedTally packed{
      length / 1s, tally.polls,
      std::chrono::round<std::chrono::milliseconds>(std::max<Duration>(length - tally.covered, 0s)).count()};
  if (tally.polls == 0) return packed;
  while (packed.decimals <= kMostDecimals && !is_exact_with(packed.decimals, tally)) ++packed.decimals;
  const bool is_scaled = packed.decimals <= kMostDecimals;
  if (!is_scaled) packed.decimals = 0;
  const auto scaled = [&](double value) {
    return is_scaled ? std::round(shift_decimal(value, packed.decimals)) : value;
  };
  packed.lowest = scaled(tally.lowest);
  packed.highest = scaled(tally.highest);
  packed.total = scaled(tally.sum);
  return packed;
}

PackedTally PackedTally::read(const SqlRows& row, int first) {
  return {row.integer(first),  row.number(first + 1), row.integer(first + 2), static_cast<int>(row.integer(first + 3)),
          row.real(first + 4), row.real(first + 5),   row.real(first + 6)};
}

Tally PackedTally::unpack() const {
  const Duration covered = std::chrono::seconds(seconds) - std::chrono::milliseconds(uncovered_ms);
  if (polls == 0) return {.covered = covered};
  return {polls, shift_decimal(lowest, -decimals), shift_decimal(highest, -decimals), shift_decimal(total, -decimals),
          covered};
}

}  // namespace penstock
