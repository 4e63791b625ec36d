#include "outbox/flow_control.h"

#include <algorithm>

namespace penstock {
namespace {

/// A mobile link's round trip also grows, as when it falls back to an older network.
constexpr Duration kBaseRoundTripLife = 5s;

}  // namespace

bool FlowControl::has_room(Traffic traffic) const {
  return traffic == Traffic::live ? live_bytes_ < live_.bytes : live_bytes_ + backlog_bytes_ < backlog_.bytes;
}

FlowControl::Departure FlowControl::sent(Traffic traffic, uint64_t bytes, Instant now) {
  const bool unloaded = backlog_bytes_ == 0 && live_bytes_ <= live_.bytes / 2;
  (traffic == Traffic::live ? live_bytes_ : backlog_bytes_) += bytes;
  return {traffic, bytes, now, live_bytes_ + backlog_bytes_, answered_bytes_, unloaded};
}

void FlowControl::release(const Departure& departure) {
  (departure.traffic == Traffic::live ? live_bytes_ : backlog_bytes_) -= departure.bytes;
}

void FlowControl::answered(const Departure& departure, Instant now) {
  release(departure);
  answered_bytes_ += departure.bytes;
  const Duration round_trip = std::max<Duration>(now - departure.at, 1us);
  if (round_trip <= base_round_trip_ || (departure.unloaded && now - base_measured_ > kBaseRoundTripLife)) {
    base_round_trip_ = round_trip;
    base_measured_ = now;
  }
  adjust(live_, departure, round_trip);
  adjust(backlog_, departure, round_trip);
}

void FlowControl::adjust(Window& window, const Departure& departure, Duration round_trip) const {
  const Duration allowed = base_round_trip_ + window.allowance;
  const double rate = static_cast<double>(answered_bytes_ - departure.answered_before) / to_seconds(round_trip);
  const auto fitting =
      static_cast<uint64_t>(std::clamp(rate * to_seconds(allowed), 1.0, static_cast<double>(window.most)));
  if (round_trip > allowed) {
    window.bytes = std::min(window.bytes, fitting);
  } else if (departure.in_flight >= window.bytes / 2) {
    // It at most doubles in a round trip: a shaped link lets a first burst through at a speed that it cannot keep.
    window.bytes = std::clamp(fitting, window.bytes, window.bytes + departure.bytes);
  }
}

}  // namespace penstock
