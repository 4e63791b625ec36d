#include "outbox/flights.h"

#include <algorithm>

namespace penstock {
namespace {

/// The headers of MQTT and TCP/IP.
constexpr uint64_t kWireOverheadBytes = 64;

/// A cluster may answer out of order, but not by this much.
constexpr Duration kLongestOvertaking = 5s;

/// Each message in flight makes the next dearer to send, so a broker nearby is served faster with few.
size_t most_backlog_in_flight(Duration round_trip) { return round_trip < 3ms ? 64 : 256; }
size_t most_live_in_flight(Duration round_trip) { return round_trip < 3ms ? 96 : SIZE_MAX; }

}  // namespace

void Flights::start(size_t most_in_flight) {
  most_in_flight_ = most_in_flight;
  flow_ = {};
}

bool Flights::has_room(FlowControl::Traffic traffic) const {
  // One place is kept for the offline status, and a quarter for live messages.
  const size_t most = traffic == FlowControl::Traffic::live
                          ? std::clamp<size_t>(most_in_flight_ - 1, 1, most_live_in_flight(flow_.round_trip()))
                          : std::clamp<size_t>(most_in_flight_ * 3 / 4, 1, most_backlog_in_flight(flow_.round_trip()));
  return flow_.has_room(traffic) && flights_.size() < most;
}

void Flights::launch(Flight flight, SharedText payload, bool retained, FlowControl::Traffic traffic, Instant now) {
  if (flights_.empty()) last_heard_ = now;
  flight.ticket = ++last_ticket_;
  flight.departure = flow_.sent(traffic, flight.topic->size() + payload->size() + kWireOverheadBytes, now);
  outgoing_.push_back({flight.ticket, flight.topic, std::move(payload), retained});
  flights_.push_back(std::move(flight));
}

std::optional<Flight> Flights::land(uint32_t ticket, Instant now) {
  const auto found = std::ranges::find(flights_, ticket, &Flight::ticket);
  if (found == flights_.end()) return std::nullopt;
  Flight flight = std::move(*found);
  flights_.erase(found);
  flow_.answered(flight.departure, now);
  last_heard_ = now;
  return flight;
}

std::optional<Flight> Flights::take_passed_over(const Flight& landed) {
  if (flights_.empty() || landed.departure.at - flights_.front().departure.at < kLongestOvertaking) return std::nullopt;
  Flight flight = std::move(flights_.front());
  flights_.pop_front();
  flow_.release(flight.departure);
  return flight;
}

bool Flights::has_any(Flight::Kind kind) const { return std::ranges::count(flights_, kind, &Flight::kind) > 0; }

}  // namespace penstock
