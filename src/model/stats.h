// What the gateway counts and tells of itself.
#pragma once

#include <string>
#include <vector>

#include "model/time.h"

namespace penstock {

/// Counted since the port's worker started.
struct Counters {
  uint64_t polls = 0;
  uint64_t failed_polls = 0;
  uint64_t missed_slots = 0;
  uint64_t exchanges = 0;
  uint64_t replies = 0;
  uint64_t timeouts = 0;
  uint64_t corrupt_frames = 0;
  uint64_t refusals = 0;
  uint64_t retries = 0;
  /// From the end of a request to the start of its reply, summed over `replies`.
  Duration reply_time{};
  Duration longest_reply_time{};
  /// How long exchanges held the line.
  Duration busy_time{};

  Counters& operator+=(const Counters& other) {
    polls += other.polls;
    failed_polls += other.failed_polls;
    missed_slots += other.missed_slots;
    exchanges += other.exchanges;
    replies += other.replies;
    timeouts += other.timeouts;
    corrupt_frames += other.corrupt_frames;
    refusals += other.refusals;
    retries += other.retries;
    reply_time += other.reply_time;
    longest_reply_time = std::max(longest_reply_time, other.longest_reply_time);
    busy_time += other.busy_time;
    return *this;
  }
};

struct DeviceStats {
  std::string name;
  bool online = false;
  Counters counters;
  /// The share of the line's time that it took lately, 0 to 1.
  double line_load = 0;
};

enum class PortState { up, down, faulty };
inline std::string_view to_string(PortState state) {
  return state == PortState::up ? "up" : state == PortState::down ? "down" : "faulty";
}

struct PortStats {
  std::string name;
  PortState state = PortState::up;
  /// Why it is not up.
  std::string problem;
  Counters counters;
  double line_load = 0;
  /// Noise, late replies and other addresses' frames.
  uint64_t stray_bytes = 0;
  uint64_t reopens = 0;
  std::vector<DeviceStats> devices;
  Instant counting_since;
  Instant counted_at;
  /// No exchange is due before then, so the counts still hold.
  Instant rests_until;
};

struct UplinkStats {
  bool connected = false;
  uint64_t connects = 0;
  uint64_t delivered = 0;
  uint64_t given_up = 0;
  /// The first few topics that the broker does not take.
  std::vector<std::string> set_aside;
  /// Messages that wait for delivery, in memory and on disk.
  uint64_t depth = 0;
  uint64_t disk_bytes = 0;
  uint64_t readings_dropped = 0;
  uint64_t records_dropped = 0;
  /// The database cannot be written, or a damaged one was moved aside in this run. Empty when all is well.
  std::string store_problem;
};

struct HealthReport {
  /// Every port's loop turns. A missing broker or adapter is no reason to restart the gateway, so it does not count.
  bool healthy = false;
  std::string text;
};

}  // namespace penstock
