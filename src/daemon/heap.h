// How the daemon uses the C library's heap.
#pragma once

#include <malloc.h>

#include "model/time.h"

namespace penstock {

/// Before any other thread starts. With a heap for each thread, what one frees is of no use to the others. With one
/// for all, they wait for each other.
inline void tune_heap() { ::mallopt(M_ARENA_MAX, 4); }  // NOLINT(concurrency-mt-unsafe)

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
