// Writes the record's file, and keeps it to its age and its size.
#pragma once

#include <deque>
#include <filesystem>

#include "config/map/bus_map.h"
#include "record/entries.h"
#include "store/sqlite.h"

namespace penstock {

/// The file is open only during a write, so it may be copied, moved or mended in between.
class RecordWriter {
 public:
  explicit RecordWriter(const std::filesystem::path& state_dir);

  /// In one transaction, with whatever earlier ones could not write. Gives the trouble, or nothing when all is well.
  std::string write(RecordBatch batch, const RecordSettings& settings);

 private:
  void keep_backlog_bounded();
  [[nodiscard]] SqlError check_room() const;
  SqlError write_backlog(const RecordSettings& settings);
  SqlError replace_damaged_file();
  void drop_outdated(Sqlite& sql, const RecordSettings& settings) const;
  void drop_for_room(Sqlite& sql, const RecordSettings& settings);

  std::filesystem::path file_;
  std::deque<RecordBatch> backlog_;
  bool has_written_ = false;
  bool has_vanished_ = false;
  bool has_lost_batches_ = false;
  bool has_told_of_room_ = false;
  /// Empty unless a damaged file was moved aside in this run.
  std::filesystem::path moved_aside_;
};

}  // namespace penstock
