// The tables of the record's file, and how times and tallies are kept in them.
#pragma once

#include <filesystem>

#include "record/entries.h"
#include "store/sqlite.h"

namespace penstock {

inline constexpr uint64_t kRecordPageBytes = 4096;

std::filesystem::path record_file_in(const std::filesystem::path& state_dir);
/// 0 for an empty file. A version that this release does not know is an error of the connection.
uint64_t record_version(Sqlite& sql);
void create_record(Sqlite& sql);
/// Copies what can still be read.
void salvage_record(const std::filesystem::path& damaged, Sqlite& fresh);

inline int64_t whole_seconds(WallTime time) {
  return std::chrono::floor<std::chrono::seconds>(time.time_since_epoch()).count();
}
inline int64_t whole_milliseconds(WallTime time) { return time.time_since_epoch() / 1ms; }
inline WallTime at_second(int64_t seconds) { return WallTime(std::chrono::seconds(seconds)); }
inline WallTime at_millisecond(int64_t milliseconds) { return WallTime(std::chrono::milliseconds(milliseconds)); }

/// A tally as a row has it. Values are scaled to whole numbers, which take a third of the room.
struct PackedTally {
  static constexpr std::string_view kColumns = "seconds, polls, uncovered_ms, decimals, lowest, highest, total";

  int64_t seconds = 0;
  uint64_t polls = 0;
  int64_t uncovered_ms = 0;
  int decimals = 0;
  double lowest = 0;
  double highest = 0;
  double total = 0;

  static PackedTally pack(const Tally& tally, Duration length);
  /// From kColumns, which begin at `first`.
  static PackedTally read(const SqlRows& row, int first);
  [[nodiscard]] Tally unpack() const;
};

}  // namespace penstock
