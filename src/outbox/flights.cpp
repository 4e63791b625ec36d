#include "outbox/flights.h"

#include <algorithm>
#include <climits>

namespace penstock {
namespace {

/// The headers of MQTT and TCP/IP.
constexpr uint64_t kWireOverheadBytes = 64;

/// A cluster may answer out of order, but not by this much.
constexpr Duration kLongestOvertaking = 5s;
constexpr Duration kLeastTimeBeforeTrial = 1s;
/// Nor must a suspect get the blame for the rate.
constexpr Duration kTimeBetweenTrials = 60ms;
constexpr int kSlowStartRate = 10;
constexpr int kSlowStartDoublings = 10;

/// Each message in flight makes the next dearer to send, so a broker nearby is served faster with few.
size_t most_backlog_in_flight(Duration round_trip) { return round_trip < 3ms ? 64 : 256; }
size_t most_live_in_flight(Duration round_trip) { return round_trip < 3ms ? 96 : SIZE_MAX; }

}  // namespace

void Flights::start(const LinkLimits& limits, Instant now) {
  // If the broker hangs up meanwhile, as it does for a twin, no suspect gets the blame.
  next_trial_at_ = now + kLeastTimeBeforeTrial + 6 * (flow_.round_trip() < 1s ? flow_.round_trip() : Duration{});
  started_at_ = now;
  limits_ = limits;
  rate_.set(limits.messages_per_second);
  flow_ = {};
}

void Flights::speed_up() {
  const auto doublings = (now_ - started_at_) / limits_.slow_start.value_or(1s);
  if (doublings >= kSlowStartDoublings) {
    limits_.slow_start.reset();
    return rate_.set(limits_.messages_per_second);
  }
  rate_.set(std::min(kSlowStartRate << doublings, limits_.messages_per_second.value_or(INT_MAX)));
}

void Flights::abandon() {
  flights_.clear();
  suspect_.reset();
  closed_until_ = kNever;
  places_lost_ = 0;
}

bool Flights::awaits_none() const { return std::ranges::all_of(flights_, &Flight::overdue); }

void Flights::keep_time(Instant now) {
  now_ = now;
  if (limits_.slow_start) speed_up();
  if (closed_until_ == kNever || (now < closed_until_ && !awaits_none()) || (suspect_ && now < next_trial_at_)) return;
  for (Flight& flight : flights_) flight.overdue = true;
  closed_until_ = suspect_ ? now + kLongestOvertaking : kNever;
  if (auto suspect = std::exchange(suspect_, std::nullopt)) {
    next_trial_at_ = now + kTimeBetweenTrials;
    launch(*std::move(suspect));
  }
}

Instant Flights::sounding_at() const {
  return flights_.empty() || has_sounded_ ? kNever : last_heard_ + kLongestOvertaking;
}

bool Flights::take_need_for_sounding() { return now_ >= sounding_at() && !std::exchange(has_sounded_, true); }

Instant Flights::next_deadline() const {
  Instant deadline = sounding_at();
  for (const Instant due : {closed_until_, rate_.free_at(), suspect_ ? next_trial_at_ : kNever}) {
    if (due > now_) deadline = std::min(deadline, due);
  }
  return deadline;
}

bool Flights::has_room(FlowControl::Traffic traffic) const {
  // One place is kept for the offline status, and a quarter for live messages.
  const size_t all = limits_.most_in_flight - std::min(places_lost_, limits_.most_in_flight - 1);
  const size_t most = traffic == FlowControl::Traffic::live
                          ? std::clamp<size_t>(all - 1, 1, most_live_in_flight(flow_.round_trip()))
                          : std::clamp<size_t>(all * 3 / 4, 1, most_backlog_in_flight(flow_.round_trip()));
  return is_open() && flow_.has_room(traffic) && flights_.size() < most;
}

void Flights::hear(Instant now) {
  last_heard_ = now;
  has_sounded_ = false;
}

void Flights::launch(Flight flight) {
  if (flights_.empty()) hear(now_);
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
  hear(now);
  if (!suspect_ && awaits_none()) closed_until_ = kNever;
  return flight;
}

std::optional<Flight> Flights::take_passed_over(const Flight& landed) {
  if (flights_.empty() || landed.departure.at - flights_.front().departure.at < kLongestOvertaking) return std::nullopt;
  Flight flight = std::move(flights_.front());
  flights_.pop_front();
  flow_.release(flight.departure);
  if (limits_.broker_counts_flights) ++places_lost_;
  return flight;
}

Instant Flights::silent_since() const {
  if (places_lost_ > limits_.most_in_flight / 2) return kClogged;
  return flights_.empty() ? kNever : last_heard_;
}

bool Flights::has_any(Flight::Kind kind) const {
  return std::ranges::count(flights_, kind, &Flight::kind) > 0 || (suspect_ && suspect_->kind == kind);
}

}  // namespace penstock
