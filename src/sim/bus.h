// A pair of wires and the devices on it. It is given the master's bytes and the time, and says what goes back when.
// Bursts that would overlap go one after the other.
#pragma once

#include <list>

#include "sim/device.h"

namespace penstock::sim {

class Bus {
 public:
  void receive(const Bytes& bytes, std::optional<int> baud, Time now);
  /// The bytes that have reached the master by `now`.
  Bytes transmit(Time now);
  /// When transmit() next has something to do.
  [[nodiscard]] Time next_due() const;
  /// Forgets what was about to be sent.
  void discard();

  std::list<Device> devices;
  bool paced = true;
  bool echo = false;

  int64_t bytes_received = 0;
  /// Between the end of a reply and the master's next byte.
  std::optional<Span> shortest_silence;

 private:
  [[nodiscard]] const Device* babbler() const;
  [[nodiscard]] Time start_of(const Burst& burst) const { return std::max(burst.start, sent_until_ + burst.pause); }
  void enqueue(Burst burst);

  std::multimap<Time, Burst> waiting_;
  std::optional<Burst> sending_;
  size_t position_ = 0;
  /// When the last burst ended.
  Time sent_until_;
  /// When the line really last carried a byte, either way.
  std::optional<Time> quiet_since_;
  bool replied_last_ = false;
  std::minstd_rand noise_;
};

}  // namespace penstock::sim
