// Which message goes to the broker next, and what its answer means.
#pragma once

#include "outbox/disk_plan.h"
#include "outbox/flights.h"
#include "outbox/refused_topics.h"

namespace penstock {

/// Something for the log.
struct Notice {
  enum class Kind { given_up, never_answered };
  Kind kind = Kind::given_up;
  std::string topic;
};

/// First the status, then records, results and each topic's newest in turn. The backlog gets what room is left.
class SendPlan {
 public:
  SendPlan(Queues& queues, DiskPlan& disk) : queues_(queues), disk_(disk) {}

  /// Both after the queues have been told.
  void link_up(const LinkLimits& limits, Instant now);
  void link_down();
  /// Before link_down(), if it was the broker that ended the connection.
  HangUp hung_up(Instant now);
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
  std::vector<Notice> take_notices() { return std::exchange(notices_, {}); }
  [[nodiscard]] uint64_t given_up() const { return given_up_; }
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
  void send_result(uint64_t id, Instant now);
  void send_record(uint64_t id, Instant now);
  void send_retained(RetainedTopic& topic, Lane lane, uint64_t id, Instant now);
  void send_topic(RetainedTopic& topic, Instant now);
  void send_backlog(Lane lane, Instant now);
  void offer(Flight flight, Instant now);
  void hold_back(const Flight& flight, const Suspects::Ruling& ruling, Instant now);
  [[nodiscard]] bool waits_for_refresh(Lane lane) const;
  [[nodiscard]] bool is_stray_result(const Flight& flight) const;
  void note_passed_over(const Flight& flight, Instant now);
  void hurry_offers();
  void give_up(const Flight& flight, Instant now);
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
  std::vector<Notice> notices_;
  uint64_t given_up_ = 0;
  /// All retained state goes out after a connect. If that takes long, it shares the link with news.
  Instant refresh_goes_first_until_;
  bool refresh_goes_first_ = false;
  bool is_turn_of_refresh_ = false;
  /// For the backlog.
  Instant reoffer_at_ = kNever;
  Duration reoffer_pause_{};
  uint64_t delivered_ = 0;
  bool winding_down_ = false;
};

}  // namespace penstock
