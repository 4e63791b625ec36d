#include "store/spill.h"

#include <algorithm>

namespace penstock {

uint64_t Spill::add(std::vector<OutboxRow> rows) {
  for (OutboxRow& row : rows) rows_[row.id] = std::move(row);
  uint64_t lost = 0;
  for (; rows_.size() > kMostRows; ++lost) rows_.erase(rows_.begin());
  return lost;
}

void Spill::complete(OutboxPage& page, uint64_t after, size_t most_rows) const {
  if (rows_.empty()) return;
  auto next = rows_.upper_bound(after);
  for (size_t added = 0; added <= most_rows && next != rows_.end() && next->first <= page.through; ++added)
    page.rows.push_back(next++->second);
  std::ranges::sort(page.rows, {}, &OutboxRow::id);
  if (page.rows.size() <= most_rows) return;
  page.rows.resize(most_rows);
  page.through = page.rows.back().id;
}

std::vector<OutboxRow> Spill::newest(size_t count) const {
  std::vector<OutboxRow> rows;
  for (auto next = rows_.rbegin(); next != rows_.rend() && rows.size() < count; ++next) rows.push_back(next->second);
  return rows;
}

}  // namespace penstock
