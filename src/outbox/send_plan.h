// Which message goes to the broker next, and what its answer means.
#pragma once

#include "outbox/disk_plan.h"
#include "outbox/flights.h"
#include "outbox/refused_topics.h"

namespace penstock {

/// First the status, then records, results and each topic's newest in turn. The backlog gets what room is left.
class SendPlan {
 public:
  SendPlan(Queues& queues, DiskPlan& disk) : queues_(queues), disk_(disk) {}

  /// Both after the queues have been told.
  void link_up(const LinkLimits& limits);
  void link_down();
  /// Before link_down(), if it was the broker that ended the connection.
  HangUp hung_up(Instant now) { return suspects_.hung_up(flights_.unanswered(), now); }
  /// All that the broker has not taken is offered again at once.
  void try_again();
  /// Results on other topics are given up if the broker hangs up on them.
  void insist_on_results(std::function<bool(const std::string&)> is_wanted) { is_wanted_ = std::move(is_wanted); }
  void announce(Message status) { announcement_ = status_ = std::move(status); }
  void wind_down() { winding_down_ = true; }

  [[nodiscard]] bool can_publish() const;
  std::vector<Publish> advance(Instant now);
  void answered(uint32_t ticket, bool accepted, Instant now);

  [[nodiscard]] Instant next_deadline() const {
    return std::min({reoffer_at_, refused_.due(), flights_.next_deadline()});
  }
  [[nodiscard]] bool would_pass(Footprint message, Instant now) const;
  /// The first few topics that the broker is known not to take.
  [[nodiscard]] std::vector<std::string> set_aside() const;
  /// The topics of the messages that were given up since the last call.
  std::vector<std::string> take_given_up() { return std::exchange(given_up_, {}); }
  [[nodiscard]] bool has_unanswered() const { return announcement_ || !flights_.empty(); }
  [[nodiscard]] Instant silent_since() const { return flights_.silent_since(); }
  [[nodiscard]] uint64_t delivered() const { return delivered_; }

 private:
  [[nodiscard]] bool has_room(FlowControl::Traffic traffic) const;
  [[nodiscard]] uint64_t next_unsaved_backlog(Lane lane) const;
  [[nodiscard]] bool has_backlog_ready(Lane lane) const;
  [[nodiscard]] uint64_t next_result() const;
  [[nodiscard]] bool has_live_ready() const;
  void send_live(Instant now);
  void send_held(Lane lane, uint64_t id, Instant now);
  void send_topic(RetainedTopic& topic, Instant now);
  void send_backlog(Lane lane, Instant now);
  void offer(Flight flight, Instant now);
  void hold_back(const Flight& flight, const Suspects::Ruling& ruling, Instant now);
  void note_survival(const Flight& flight);
  void settle(const Flight& flight, Instant now);
  void strike_off(const Flight& flight, Instant now);
  void offer_later(const Flight& flight, Instant now);
  void offer_again(Instant now);
  void offer_present_again();

  Queues& queues_;
  DiskPlan& disk_;
  Flights flights_;
  Message status_;
  /// The status, while it has yet to leave.
  std::optional<Message> announcement_;
  RefusedTopics refused_;
  Suspects suspects_;
  std::function<bool(const std::string&)> is_wanted_;
  std::vector<std::string> given_up_;
  /// Turns left until all retained state has gone out on this connection.
  size_t refresh_left_ = 0;
  /// For the backlog.
  Instant reoffer_at_ = kNever;
  Duration reoffer_pause_{};
  uint64_t delivered_ = 0;
  bool winding_down_ = false;
};

}  // namespace penstock
