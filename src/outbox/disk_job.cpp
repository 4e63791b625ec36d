#include "outbox/disk_job.h"

namespace penstock {

void DiskJob::run(Store& store) {
  // Erasing comes first: it makes room, and the page must not hold what was delivered.
  for (const Lane lane : kLanes) erased[lane] = store.erase(lane, delivered[lane]);
  entries_written = store.append(entries);
  topics_written = store.mark_retained(topics);
  if (wanted) page = store.read(*wanted);
}

void DiskJob::run_callbacks() const {
  for (const auto& [entry, on_stored] : callbacks) on_stored(entry < entries_written);
}

}  // namespace penstock
