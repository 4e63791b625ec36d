// Decides how many bytes may await their PUBACK. Whatever exceeds what the link carries in one round trip only
// queues on the way, in front of the next live message, so each window follows the delay that it causes.
#pragma once

#include <cstdint>

#include "model/time.h"

namespace penstock {

class FlowControl {
 public:
  enum class Traffic { live, backlog };

  /// How things stood when a message left.
  struct Departure {
    Traffic traffic = Traffic::live;
    uint64_t bytes = 0;
    Instant at;
    uint64_t in_flight = 0;
    uint64_t answered_before = 0;
    /// Little was in front of it, so its round trip is the link's own.
    bool unloaded = false;
  };

  /// Live messages count only against each other. The backlog gets what is left.
  [[nodiscard]] bool has_room(Traffic traffic) const;
  /// The link's own, with nothing queued. Duration::max() before the first answer.
  [[nodiscard]] Duration round_trip() const { return base_round_trip_; }
  Departure sent(Traffic traffic, uint64_t bytes, Instant now);
  void answered(const Departure& departure, Instant now);
  /// Frees its room, and learns nothing of the link.
  void release(const Departure& departure);

 private:
  struct Window {
    /// The queueing delay that this window may cause.
    Duration allowance;
    uint64_t bytes;
    uint64_t most;
  };
  void adjust(Window& window, const Departure& departure, Duration round_trip) const;

  Window live_{250ms, 16U << 10U, 512U << 10U};
  Window backlog_{50ms, 1U << 10U, 128U << 10U};
  uint64_t live_bytes_ = 0;
  uint64_t backlog_bytes_ = 0;
  uint64_t answered_bytes_ = 0;
  Duration base_round_trip_ = Duration::max();
  Instant base_measured_;
};

}  // namespace penstock
