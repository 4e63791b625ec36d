// How the daemon uses the C library's heap.
#pragma once

#include <malloc.h>

#include "model/time.h"

namespace penstock {

/// Before any other thread starts.
inline void tune_heap() {
  // Paho allocates some sixty times for each message, which is quickest in a heap that few other threads use.
  ::mallopt(M_ARENA_MAX, 16);  // NOLINT(concurrency-mt-unsafe)
  // Unless this is set, it grows with the largest block ever freed, and each heap may then keep that much unused.
  ::mallopt(M_TRIM_THRESHOLD, 256 * 1024);  // NOLINT(concurrency-mt-unsafe)
  // Messages are freed by other threads than made them, and would only clutter the fast bins.
  ::mallopt(M_MXFAST, 0);  // NOLINT(concurrency-mt-unsafe)
}

/// By itself the heap shrinks only from its end, so it would keep what the longest outage or largest report once took.
class HeapTrimmer {
 public:
  void trim_if_due(Instant now) {
    if (now < due_) return;
    due_ = now + kPeriod;
    ::malloc_trim(0);
  }

 private:
  static constexpr Duration kPeriod = 30s;
  Instant due_;
};

}  // namespace penstock
