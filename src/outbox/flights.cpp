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

void Flights::start(const LinkLimits& limits) {
  if (limits.messages_per_second != limits_.messages_per_second)
    rate_ = limits.messages_per_second ? RateLimit(*limits.messages_per_second) : RateLimit();
  limits_ = limits;
  flow_ = {};
}

void Flights::abandon() {
  flights_.clear();
  suspect_.reset();
  closed_until_ = kNever;
}

bool Flights::awaits_none() const { return std::ranges::all_of(flights_, &Flight::overdue); }

std::vector<Flight> Flights::keep_time(Instant now) {
  now_ = now;
  std::vector<Flight> overdue;
  if (closed_until_ == kNever || (now < closed_until_ && !awaits_none())) return overdue;
  for (Flight& flight : flights_) {
    if (!std::exchange(flight.overdue, true)) overdue.push_back(flight);
  }
  closed_until_ = suspect_ ? now + kLongestOvertaking : kNever;
  if (auto suspect = std::exchange(suspect_, std::nullopt)) launch(*std::move(suspect));
  return overdue;
}

Instant Flights::next_deadline() const {
  return std::min(closed_until_, rate_.free_at() > now_ ? rate_.free_at() : kNever);
}

bool Flights::has_room(FlowControl::Traffic traffic) const {
  // One place is kept for the offline status, and a quarter for live messages.
  const size_t all = limits_.most_in_flight;
  const size_t most = traffic == FlowControl::Traffic::live
                          ? std::clamp<size_t>(all - 1, 1, most_live_in_flight(flow_.round_trip()))
                          : std::clamp<size_t>(all * 3 / 4, 1, most_backlog_in_flight(flow_.round_trip()));
  return is_open() && flow_.has_room(traffic) && flights_.size() < most;
}

void Flights::launch(Flight flight) {
  if (flights_.empty()) last_heard_ = now_;
  rate_.count(now_);
  flight.ticket = ++last_ticket_;
  flight.departure = flow_.sent(flight.traffic, flight.footprint().bytes + kWireOverheadBytes, now_);
  outgoing_.push_back({flight.ticket, flight.topic, flight.payload, flight.retained});
  flights_.push_back(std::move(flight));
}

void Flights::launch_alone(Flight flight) {
  suspect_ = std::move(flight);
  closed_until_ = now_ + kLongestOvertaking;
  keep_time(now_);
}

std::optional<Flight> Flights::land(uint32_t ticket, Instant now) {
  const auto found = std::ranges::find(flights_, ticket, &Flight::ticket);
  if (found == flights_.end()) return std::nullopt;
  Flight flight = std::move(*found);
  flights_.erase(found);
  flow_.answered(flight.departure, now);
  last_heard_ = now;
  if (!suspect_ && awaits_none()) closed_until_ = kNever;
  return flight;
}

std::optional<Flight> Flights::take_passed_over(const Flight& landed) {
  if (flights_.empty() || landed.departure.at - flights_.front().departure.at < kLongestOvertaking) return std::nullopt;
  Flight flight = std::move(flights_.front());
  flights_.pop_front();
  flow_.release(flight.departure);
  return flight;
}

std::vector<Footprint> Flights::unanswered() const {
  const bool all_overdue = awaits_none();
  std::vector<Footprint> footprints;
  for (const Flight& flight : flights_) {
    if (all_overdue || !flight.overdue) footprints.push_back(flight.footprint());
  }
  return footprints;
}

bool Flights::has_any(Flight::Kind kind) const {
  return std::ranges::count(flights_, kind, &Flight::kind) > 0 || (suspect_ && suspect_->kind == kind);
}

}  // namespace penstock
