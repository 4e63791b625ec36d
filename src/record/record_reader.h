// Reads the record's file, beside a running gateway too.
#pragma once

#include <filesystem>
#include <functional>
#include <stdexcept>

#include "record/entries.h"
#include "store/sqlite.h"

namespace penstock {

/// Its text names the file and the cause.
struct RecordError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Each method throws RecordError. None holds the file while a visitor runs, so a slow reader delays no write.
class RecordReader {
 public:
  using SeriesId = size_t;
  struct Row {
    SeriesId series = 0;
    Period period;
    Tally tally;
    /// The clock was known to be wrong.
    bool is_misdated = false;
  };

  static bool exists(const std::filesystem::path& state_dir);
  explicit RecordReader(const std::filesystem::path& state_dir);

  /// In the order in which they were first seen.
  [[nodiscard]] const std::map<SeriesId, Series>& series() const { return series_; }
  /// From the oldest entry to the last write. Nothing if it is empty.
  [[nodiscard]] const std::optional<Period>& extent() const { return extent_; }

  /// The rows of `wanted` that overlap `range`, oldest first. The visitor may end it by giving false.
  void visit_rows(const Period& range, const std::vector<SeriesId>& wanted,
                  const std::function<bool(const Row&)>& visit);
  void visit_stretches(const Period& range, const std::vector<SeriesId>& wanted,
                       const std::function<void(SeriesId, Stretch)>& visit);

 private:
  void check();

  std::filesystem::path file_;
  Sqlite sql_;
  std::map<SeriesId, Series> series_;
  std::optional<Period> extent_;
};

}  // namespace penstock
