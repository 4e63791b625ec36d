// The readings that had to make room on a full disk. They wait in memory, and go back when there is room.
#pragma once

#include <map>

#include "store/rows.h"

namespace penstock {

class Spill {
 public:
  static constexpr size_t kMostRows = 16'384;

  /// Returns how many of the oldest were lost for it.
  uint64_t add(std::vector<OutboxRow> rows);
  void erase(uint64_t id) { rows_.erase(id); }
  [[nodiscard]] size_t size() const { return rows_.size(); }

  /// Makes a page from the disk whole, with at most `most_rows`.
  void complete(OutboxPage& page, uint64_t after, size_t most_rows) const;
  [[nodiscard]] std::vector<OutboxRow> newest(size_t count) const;

 private:
  std::map<uint64_t, OutboxRow> rows_;
};

}  // namespace penstock
