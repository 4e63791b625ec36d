// How the daemon uses the C library's heap.
#pragma once

#include <malloc.h>

#include "model/time.h"

namespace penstock {

/// Before any other thread starts.
inline void tune_heap() {
  // With a heap for each thread, what one frees is of no use to the others.
  ::mallopt(M_ARENA_MAX, 1);  // NOLINT(concurrency-mt-unsafe)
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
