// The messages that have left and await their PUBACK, and how many more may follow.
#pragma once

#include <deque>
#include <utility>

#include "outbox/flow_control.h"
#include "outbox/message.h"
#include "outbox/rate_limit.h"
#include "outbox/suspects.h"

namespace penstock {

struct Flight {
  enum class Kind { announcement, state, clearing, held, stored };
  Kind kind = Kind::state;
  Lane lane = Lane::readings;
  uint64_t id = 0;
  SharedText topic;
  SharedText payload;
  bool retained = false;
  FlowControl::Traffic traffic = FlowControl::Traffic::live;
  uint32_t ticket = 0;
  FlowControl::Departure departure;
  /// A suspect has waited for its answer in vain.
  bool overdue = false;

  [[nodiscard]] Footprint footprint() const { return {*topic, topic->size() + payload->size()}; }
};

class Flights {
 public:
  /// For a new connection.
  void start(const LinkLimits& limits, Instant now);
  /// No answer will come to those that have left.
  void abandon();

  /// Lets a suspect leave, or the others follow it, and refills the rate limit.
  void keep_time(Instant now);
  [[nodiscard]] Instant next_deadline() const;
  /// keep_time() would let a suspect leave.
  [[nodiscard]] bool has_suspect_ready() const { return suspect_ && awaits_none() && now_ >= next_trial_at_; }
  /// True once for each long silence. An answer to one more message would show that the rest were passed over.
  bool take_need_for_sounding();

  /// Neither a suspect nor the rate limit keeps the next one back.
  [[nodiscard]] bool is_open() const { return closed_until_ == kNever && rate_.free_at() <= now_; }
  [[nodiscard]] bool has_room(FlowControl::Traffic traffic) const;
  void launch(Flight flight);
  /// It leaves once all others are answered, and none follows before its own answer.
  void launch_alone(Flight flight);
  /// What was launched since the last call, in order.
  std::vector<Publish> take_outgoing() { return std::exchange(outgoing_, {}); }
  /// Empty for a ticket of an earlier connection.
  std::optional<Flight> land(uint32_t ticket, Instant now);
  /// One that left well before `landed`, and so will get no answer any more.
  std::optional<Flight> take_passed_over(const Flight& landed);

  [[nodiscard]] const std::deque<Flight>& unanswered() const { return flights_; }
  [[nodiscard]] const LinkLimits& limits() const { return limits_; }
  [[nodiscard]] bool empty() const { return flights_.empty() && !suspect_; }
  [[nodiscard]] bool has_any(Flight::Kind kind) const;
  /// Since when a PUBACK is owed and none has come; kNever if none is owed, and kClogged if those that never
  /// came have used up the connection.
  [[nodiscard]] Instant silent_since() const;

 private:
  [[nodiscard]] bool awaits_none() const;
  [[nodiscard]] Instant sounding_at() const;
  void speed_up();
  void hear(Instant now);

  LinkLimits limits_;
  RateLimit rate_;
  FlowControl flow_;
  std::deque<Flight> flights_;
  /// It waits to leave alone.
  std::optional<Flight> suspect_;
  /// For a suspect, which an answer that never comes must not hold up for ever.
  Instant closed_until_ = kNever;
  size_t places_lost_ = 0;
  Instant next_trial_at_;
  Instant started_at_;
  Instant now_;
  bool has_sounded_ = false;
  std::vector<Publish> outgoing_;
  uint32_t last_ticket_ = 0;
  Instant last_heard_;
};

}  // namespace penstock
