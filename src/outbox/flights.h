// The messages that have left and await their PUBACK, and how many more may follow.
#pragma once

#include <deque>
#include <utility>

#include "outbox/flow_control.h"
#include "outbox/message.h"

namespace penstock {

struct Flight {
  enum class Kind { announcement, state, clearing, held, stored };
  Kind kind = Kind::state;
  Lane lane = Lane::readings;
  uint64_t id = 0;
  SharedText topic;
  uint32_t ticket = 0;
  FlowControl::Departure departure;
};

class Flights {
 public:
  /// For a new connection.
  void start(size_t most_in_flight);
  /// No answer will come to those that have left.
  void abandon() { flights_.clear(); }

  [[nodiscard]] bool has_room(FlowControl::Traffic traffic) const;
  void launch(Flight flight, SharedText payload, bool retained, FlowControl::Traffic traffic, Instant now);
  /// What was launched since the last call, in order.
  std::vector<Publish> take_outgoing() { return std::exchange(outgoing_, {}); }
  /// Empty for a ticket of an earlier connection.
  std::optional<Flight> land(uint32_t ticket, Instant now);
  /// One that left well before `landed`, and so will get no answer any more.
  std::optional<Flight> take_passed_over(const Flight& landed);

  [[nodiscard]] bool empty() const { return flights_.empty(); }
  [[nodiscard]] bool has_any(Flight::Kind kind) const;
  /// Since when a PUBACK is owed and none has come; kNever if none is owed.
  [[nodiscard]] Instant silent_since() const { return empty() ? kNever : last_heard_; }

 private:
  size_t most_in_flight_ = 0;
  FlowControl flow_;
  std::deque<Flight> flights_;
  std::vector<Publish> outgoing_;
  uint32_t last_ticket_ = 0;
  Instant last_heard_;
};

}  // namespace penstock
