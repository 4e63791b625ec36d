// What goes into the outbox, and what comes out of it.
#pragma once

#include <string>

#include "model/time.h"
#include "store/rows.h"

namespace penstock {

enum class Delivery {
  /// Retained, and only the newest counts: status, stats, info, availability, settings, discovery.
  state,
  /// Retained. If undelivered it goes to `<topic>/history`. The first to be dropped.
  reading,
  /// Alarms and calibrations: as a reading, but on disk before it is sent, and the last to be dropped.
  record,
  /// Not retained, on disk before it is sent. If undelivered it goes late to its own topic.
  result,
};

struct Message {
  std::string topic;
  std::string payload;
  Delivery delivery = Delivery::state;
};

/// What one connection can take.
struct LinkLimits {
  size_t most_in_flight = 1024;
  /// The broker has set that number, and a message that it never answers takes up its place for good.
  bool broker_counts_flights = false;
  /// Of a topic and its payload.
  size_t largest_message = SIZE_MAX;
  std::optional<int> messages_per_second;
  /// For a broker that may be hanging up on our rate: it begins low, and doubles in each such time.
  std::optional<Duration> slow_start;
};

inline constexpr Instant kClogged = Instant::min();

/// A message for the link, which answers with its ticket.
struct Publish {
  uint32_t ticket = 0;
  SharedText topic;
  SharedText payload;
  bool retained = false;
};

}  // namespace penstock
