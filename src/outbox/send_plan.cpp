#include "outbox/send_plan.h"

#include <algorithm>

namespace penstock {
namespace {

using Traffic = FlowControl::Traffic;

constexpr Duration kFirstReofferPause = 5s;
constexpr Duration kLongestReofferPause = 1h;
constexpr Duration kTimeForRefresh = 2s;
constexpr size_t kMostNamedTopics = 16;

bool is_of_a_lane(const Flight& flight) {
  return flight.kind == Flight::Kind::held || flight.kind == Flight::Kind::stored;
}

}  // namespace

void SendPlan::link_up(const LinkLimits& limits, Instant now) {
  flights_.start(limits, now);
  suspects_.connected();
  reoffer_pause_ = kFirstReofferPause;
  refresh_goes_first_until_ = now + kTimeForRefresh;
  refresh_goes_first_ = true;
}

void SendPlan::link_down() {
  flights_.abandon();
  announcement_.reset();
  refused_ = {};
  reoffer_at_ = kNever;
}

HangUp SendPlan::hung_up(Instant now) {
  const std::deque<Flight>& flights = flights_.unanswered();
  const bool all_overdue = std::ranges::all_of(flights, &Flight::overdue);
  std::vector<Footprint> recent;
  for (const Flight& flight : flights) {
    if (flight.overdue && !all_overdue) {
      note_passed_over(flight, now);
    } else {
      recent.push_back(flight.footprint());
    }
  }
  return suspects_.hung_up(recent, now);
}

void SendPlan::note_passed_over(const Flight& flight, Instant now) {
  if (suspects_.passed_over(flight.footprint(), flight.departure.at, now))
    notices_.push_back({Notice::Kind::never_answered, *flight.topic});
}

void SendPlan::try_again() {
  suspects_.lift_bars();
  hurry_offers();
}

void SendPlan::hurry_offers() {
  refused_.hurry();
  if (reoffer_at_ != kNever) reoffer_at_ = Instant{};
}

bool SendPlan::would_pass(Footprint message, Instant now) const {
  return message.bytes <= flights_.limits().largest_message &&
         suspects_.judge(message, now).verdict != Suspects::Ruling::Verdict::barred;
}

std::vector<std::string> SendPlan::set_aside() const {
  std::vector<std::string> topics;
  const auto add = [&topics](std::string_view topic) {
    if (topics.size() < kMostNamedTopics && std::ranges::count(topics, topic) == 0) topics.emplace_back(topic);
  };
  std::ranges::for_each(suspects_.set_aside(), add);
  std::ranges::for_each(refused_.topics(), add);
  return topics;
}

bool SendPlan::has_room(Traffic traffic) const {
  if (queues_.link() != Queues::Link::up || queues_.is_saving_all() || !flights_.has_room(traffic)) return false;
  return traffic == Traffic::live || (!winding_down_ && !has_live_ready());
}

/// What the disk failed to take is delivered from memory, after the rows that it did take. 0 if there is none.
uint64_t SendPlan::next_unsaved_backlog(Lane lane) const {
  return disk_.has_failed_writes() ? queues_[lane].next_unsaved_backlog() : 0;
}

bool SendPlan::waits_for_refresh(Lane lane) const {
  return queues_.topics().is_refreshing() && (refresh_goes_first_ || lane != Lane::results);
}

bool SendPlan::has_backlog_ready(Lane lane) const {
  return !waits_for_refresh(lane) && (queues_[lane].rows_read() > 0 || next_unsaved_backlog(lane) != 0);
}

/// The next result, if no older one is still to be read from the disk or written to it; else 0.
uint64_t SendPlan::next_result() const {
  const LaneQueue& results = queues_[Lane::results];
  const bool older_ones_are_gone = results.rows_read() == 0 && (results.is_read_to_end() || !disk_.is_readable());
  return !waits_for_refresh(Lane::results) && older_ones_are_gone ? results.next_urgent() : 0;
}

bool SendPlan::has_live_ready() const {
  return queues_.topics().turns() > 0 || queues_[Lane::records].next_urgent() != 0 ||
         has_backlog_ready(Lane::results) || next_result() != 0;
}

bool SendPlan::can_publish() const {
  if (flights_.has_suspect_ready() || (announcement_ && flights_.is_open())) return true;
  if (has_room(Traffic::live) && has_live_ready()) return true;
  return has_room(Traffic::backlog) && (has_backlog_ready(Lane::records) || has_backlog_ready(Lane::readings));
}

std::vector<Publish> SendPlan::advance(Instant now) {
  flights_.keep_time(now);
  refresh_goes_first_ = now < refresh_goes_first_until_;
  if (flights_.take_need_for_sounding() && !status_.topic.empty() && !flights_.has_any(Flight::Kind::announcement))
    announcement_ = status_;
  if (now >= reoffer_at_) offer_again(now);
  if (now >= refused_.due()) offer_present_again();
  if (announcement_ && flights_.is_open()) {
    offer({Flight::Kind::announcement, {}, 0, share(announcement_->topic), share(announcement_->payload), true}, now);
    announcement_.reset();
  }
  while (has_room(Traffic::live) && has_live_ready()) send_live(now);
  for (const Lane lane : {Lane::records, Lane::readings}) {
    while (has_room(Traffic::backlog) && has_backlog_ready(lane)) send_backlog(lane, now);
  }
  return flights_.take_outgoing();
}

void SendPlan::send_live(Instant now) {
  const uint64_t record = queues_[Lane::records].next_urgent();
  const uint64_t result = next_result();
  if (has_backlog_ready(Lane::results)) {
    send_backlog(Lane::results, now);
  } else if (record != 0 && (result == 0 || record < result)) {
    send_record(record, now);
  } else if (result != 0) {
    send_result(result, now);
  } else {
    is_turn_of_refresh_ = refresh_goes_first_ || !is_turn_of_refresh_;
    send_topic(queues_.topics().next_turn(is_turn_of_refresh_), now);
  }
}

void SendPlan::send_result(uint64_t id, Instant now) {
  const HeldMessage& message = queues_[Lane::results].held().at(id);
  queues_[Lane::results].put_in_flight(id);
  offer({Flight::Kind::held, Lane::results, id, message.topic, message.payload, false}, now);
}

void SendPlan::send_record(uint64_t id, Instant now) {
  RetainedTopic* topic = queues_.topics().find(*queues_[Lane::records].held().at(id).topic);
  // A topic that was cleared stays so.
  topic != nullptr ? send_retained(*topic, Lane::records, id, now) : queues_.move_to_backlog(Lane::records, id);
}

void SendPlan::send_retained(RetainedTopic& topic, Lane lane, uint64_t id, Instant now) {
  // The topic has moved on, and must not go back in time.
  if (topic.current_id > id) return queues_.move_to_backlog(lane, id);
  const HeldMessage& message = queues_[lane].held().at(id);
  queues_.topics().note_sent(topic, id, message.payload, lane);
  queues_[lane].put_in_flight(id);
  offer({Flight::Kind::held, lane, id, message.topic, message.payload, true}, now);
}

void SendPlan::send_topic(RetainedTopic& topic, Instant now) {
  if (!topic.waiting.empty()) {
    const uint64_t reading = topic.waiting.front();
    topic.waiting.erase(topic.waiting.begin());
    send_retained(topic, Lane::readings, reading, now);
    if (topic.unsent || !topic.waiting.empty()) queues_.topics().give_turn(topic);
  } else if (std::exchange(topic.unsent, false)) {
    SharedText payload = topic.current.text();
    const auto kind = payload->empty() ? Flight::Kind::clearing : Flight::Kind::state;
    offer({kind, {}, topic.current_id, topic.name, std::move(payload), true}, now);
  }
}

void SendPlan::send_backlog(Lane lane, Instant now) {
  LaneQueue& queue = queues_[lane];
  const bool from_disk = queue.rows_read() > 0;
  OutboxRow row;
  if (from_disk) {
    row = queue.take_row();
  } else {
    const uint64_t id = next_unsaved_backlog(lane);
    queue.take_unsaved_backlog(id);
    row = {lane, id, queue.held().at(id).topic, queue.held().at(id).payload};
  }
  const bool is_result = lane == Lane::results;
  offer({from_disk ? Flight::Kind::stored : Flight::Kind::held, lane, row.id,
         is_result ? row.topic : share(*row.topic + "/history"), std::move(row.payload), false,
         is_result ? Traffic::live : Traffic::backlog},
        now);
}

void SendPlan::offer(Flight flight, Instant now) {
  const Suspects::Ruling ruling = suspects_.judge(flight.footprint(), now);
  switch (ruling.verdict) {
    case Suspects::Ruling::Verdict::clear: return flights_.launch(std::move(flight));
    case Suspects::Ruling::Verdict::alone: return flights_.launch_alone(std::move(flight));
    case Suspects::Ruling::Verdict::barred: return hold_back(flight, ruling, now);
  }
}

bool SendPlan::is_stray_result(const Flight& flight) const {
  return is_of_a_lane(flight) && flight.lane == Lane::results && is_wanted_ && !is_wanted_(*flight.topic);
}

/// Nobody will ever open the broker to a misspelt device, or to what has left the map.
void SendPlan::give_up(const Flight& flight, Instant now) {
  ++given_up_;
  notices_.push_back({Notice::Kind::given_up, *flight.topic});
  suspects_.dismiss(*flight.topic);
  refused_.forget(*flight.topic);
  strike_off(flight, now);
}

void SendPlan::hold_back(const Flight& flight, const Suspects::Ruling& ruling, Instant now) {
  if (flight.kind == Flight::Kind::clearing ? ruling.is_hopeless() : ruling.is_culprit && is_stray_result(flight))
    return give_up(flight, now);
  if (flight.retained) refused_.barred(*flight.topic, ruling.until);
  if (!is_of_a_lane(flight)) return;
  if (queues_[flight.lane].held().contains(flight.id)) queues_.move_to_backlog(flight.lane, flight.id);
  reoffer_at_ = std::min(reoffer_at_, ruling.until);
}

void SendPlan::answered(uint32_t ticket, bool accepted, Instant now) {
  const std::optional<Flight> flight = flights_.land(ticket, now);
  if (!flight) return;
  // First, as they are the older.
  while (const auto lost = flights_.take_passed_over(*flight)) {
    note_passed_over(*lost, now);
    offer_later(*lost, now);
  }
  if (suspects_.answered(flight->footprint(), flight->retained, now)) hurry_offers();
  if (accepted) return settle(*flight, now);
  if (is_stray_result(*flight)) return give_up(*flight, now);
  if (!flight->retained) refused_.note(*flight->topic);
  offer_later(*flight, now);
}

void SendPlan::settle(const Flight& flight, Instant now) {
  ++delivered_;
  if (refused_.accepted(*flight.topic, now) && reoffer_at_ != kNever) {
    // The broker has relented, so the backlog need not sit out its pause.
    reoffer_pause_ = kFirstReofferPause;
    reoffer_at_ = std::min(reoffer_at_, now + reoffer_pause_);
  }
  strike_off(flight, now);
}

void SendPlan::strike_off(const Flight& flight, Instant now) {
  if (flight.kind == Flight::Kind::clearing) {
    queues_.topics().cleared(*flight.topic, flight.id);
    disk_.plan_chores(now + DiskPlan::kChoreDelay);
  }
  if (!is_of_a_lane(flight) || !queues_[flight.lane].acknowledge(flight.id)) return;
  // The sooner a result is erased, the less likely a crash makes it come twice.
  disk_.plan_chores(flight.lane == Lane::readings && !queues_.is_saving_all() ? now + DiskPlan::kChoreDelay : now);
}

void SendPlan::offer_later(const Flight& flight, Instant now) {
  if (flight.retained) refused_.refused(*flight.topic, now);
  if (!is_of_a_lane(flight)) return;
  if (queues_[flight.lane].held().contains(flight.id)) queues_.move_to_backlog(flight.lane, flight.id);
  if (reoffer_at_ <= now + reoffer_pause_) return;
  reoffer_at_ = now + reoffer_pause_;
  reoffer_pause_ = std::min(reoffer_pause_ * 2, kLongestReofferPause);
}

void SendPlan::offer_present_again() {
  for (const std::string& name : refused_.begin_round()) {
    if (name == status_.topic) announcement_ = status_;
    if (RetainedTopic* topic = queues_.topics().find(name)) queues_.topics().resend(*topic);
  }
}

void SendPlan::offer_again(Instant now) {
  const bool pass_goes_on = flights_.has_any(Flight::Kind::stored) ||
                            std::ranges::any_of(kLanes, [this](Lane lane) { return queues_[lane].rows_read() > 0; });
  reoffer_at_ = pass_goes_on ? now + 1s : kNever;
  if (!pass_goes_on) disk_.rewind();
}

}  // namespace penstock
