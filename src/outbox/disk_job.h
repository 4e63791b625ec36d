// One round of the outbox's work on the disk, and how it went.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "store/store.h"

namespace penstock {

using OnStored = std::function<void(bool)>;

struct DiskJob {
  std::vector<StoreEntry> entries;
  /// Each with the index of the entry that it waits for.
  std::vector<std::pair<size_t, OnStored>> callbacks;
  PerLane<std::vector<uint64_t>> delivered;
  std::map<std::string, bool> topics;
  std::optional<OutboxRange> wanted;

  size_t entries_written = 0;
  PerLane<bool> erased;
  bool topics_written = false;
  std::optional<OutboxPage> page;

  /// Waits for the disk.
  void run(Store& store);
  void run_callbacks() const;
};

}  // namespace penstock
