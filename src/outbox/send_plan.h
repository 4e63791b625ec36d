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
  void link_up(size_t most_in_flight);
  void link_down();
  void announce(Message status) { announcement_ = status_ = std::move(status); }
  void wind_down() { winding_down_ = true; }

  [[nodiscard]] bool can_publish() const;
  std::vector<Publish> advance(Instant now);
  void answered(uint32_t ticket, bool accepted, Instant now);

  /// When what the broker refused is offered again.
  [[nodiscard]] Instant reoffer_at() const { return std::min(reoffer_at_, refused_.due()); }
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
  void settle(const Flight& flight, Instant now);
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
  /// Turns left until all retained state has gone out on this connection.
  size_t refresh_left_ = 0;
  /// For the backlog.
  Instant reoffer_at_ = kNever;
  Duration reoffer_pause_{};
  uint64_t delivered_ = 0;
  bool winding_down_ = false;
};

}  // namespace penstock
