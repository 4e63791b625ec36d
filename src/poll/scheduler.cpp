#include "poll/scheduler.h"

#include <algorithm>

namespace penstock {
namespace {

/// Commands may take this many exchanges in a row. After that they alternate with polls.
constexpr int kCommandBurst = 8;
/// On a full line, settings and identity get one exchange after this many of polls.
constexpr int kPollsForEachUpkeep = 5;
/// However many devices are offline, the others get three times what each probe took.
constexpr int kRestAfterProbe = 3;
constexpr Duration kBusyPause = 50ms;
/// For a USB adapter that sits on the first bytes of a late reply.
constexpr Duration kLateMargin = 25ms;
/// Every restart costs this much of the record, whether or not a reply is owed.
constexpr Duration kLongestRestartHold = 2s;

bool is_answer(const Outcome& outcome) {
  return outcome || outcome.error().kind == FaultKind::refused || outcome.error().kind == FaultKind::wrong_ack;
}

bool worth_retrying(const Fault& fault) {
  if (fault.kind == FaultKind::refused) return fault.refusal == Refusal::busy || fault.refusal == Refusal::garbled;
  return fault.kind != FaultKind::wrong_ack;
}

void count(Counters& counters, const Outcome& outcome, Duration cost, Duration reply_time) {
  ++counters.exchanges;
  counters.busy_time += cost;
  if (is_answer(outcome)) {
    ++counters.replies;
    counters.reply_time += reply_time;
    counters.longest_reply_time = std::max(counters.longest_reply_time, reply_time);
  }
  if (outcome) return;
  switch (outcome.error().kind) {
    case FaultKind::timeout: ++counters.timeouts; break;
    case FaultKind::refused: ++counters.refusals; break;
    case FaultKind::port_down:
    case FaultKind::expired: break;
    default: ++counters.corrupt_frames;
  }
}

}  // namespace

Scheduler::Seat::Seat(const Clock& clock, Station& seated)
    : station(seated),
      plan(clock.now(), seated.interval()),
      jobs{Job(clock), Job(clock), Job(clock), Job(clock), Job(clock)} {
  for (const Duty duty : {Duty::command, Duty::procedure, Duty::upkeep, Duty::timers}) {
    servers.push_back(station.serve(duty, job(duty).channel));
    servers.back().start();
  }
}

Scheduler::Scheduler(const Clock& clock, const std::vector<Station*>& stations)
    : clock_(clock), command_credit_(kCommandBurst) {
  for (Station* station : stations) seats_.emplace_back(clock, *station);
  // One grid for all, so that devices with the same interval are polled in one burst.
  const Instant start = clock.now();
  for (Seat& seat : seats_) seat.plan = PollPlan(start, seat.station.interval());
}

void Scheduler::run_due_jobs(Seat& seat, Instant now) {
  for (size_t index = 0; index < kDutyCount; ++index) {
    const auto duty = static_cast<Duty>(index);
    Job& job = seat.job(duty);
    if (job.channel.wake_at() <= now) {
      job.channel.resume();
      if (duty == Duty::poll && seat.poll.done()) finish_poll(seat, 0s);
    }
    // A stop cannot wait out a late reply. A clean-up's reads are given up, and consider() lets its writes through.
    const auto is_out_of_time = [&] {
      if (job.channel.request() == nullptr) return false;
      const bool held_read = seat.held_until > now && !job.channel.request()->changes_instrument();
      return (is_last_clean_up(duty) && held_read) || (!job.may_have_acted && job.channel.expires() <= now);
    };
    while (is_out_of_time()) {
      answer(seat, duty, tl::unexpected(Fault{.kind = FaultKind::expired, .may_have_acted = false}));
    }
  }
}

void Scheduler::start_poll_if_due(Seat& seat, Instant now, Instant others_due) {
  if (seat.poll || winding_down_) return;
  Instant due = seat.plan.due();
  if (seat.plan.offline()) {
    due = std::max(due, next_forced_probe_);
    const Instant spare = std::max(now, seat.plan.spare_probe_at());
    if (spare + seat.plan.probe_cost() < others_due) due = std::min(due, spare);
  }
  if (due > now) return wake_by(due);
  // One probe at a time is let in, and complete() says when the next may be.
  if (seat.plan.offline()) next_forced_probe_ = now + seat.plan.probe_cost() * (kRestAfterProbe + 1);
  seat.poll_on_wire = seat.poll_answered = false;
  seat.job(Duty::poll).queued_at = due;
  seat.poll = seat.station.poll(seat.job(Duty::poll).channel);
  seat.poll.start();
  if (seat.poll.done()) {
    // Nothing of it was due. It still takes its slot.
    seat.plan.began(now);
    finish_poll(seat, 0s);
    wake_by(std::max(seat.plan.due(), now + 1ms));
  }
}

void Scheduler::finish_poll(Seat& seat, Duration exchange_cost) {
  const Attempt<Finished> result = std::move(seat.poll.result());
  seat.poll = {};
  seat.job(Duty::poll).queued_at = kNever;
  ++seat.counters.polls;
  if (result) return seat.plan.succeeded(clock_.now());
  ++seat.counters.failed_polls;
  if (winding_down_) return;
  if (seat.plan.failed(clock_.now(), exchange_cost)) {
    seat.station.went_offline(result.error());
    newly_offline_ = true;
  }
  all_failing_ = std::ranges::all_of(seats_, [](const Seat& other) { return other.plan.failing(); });
}

void Scheduler::consider(Seat& seat, Duty duty, Instant now, Pick& best) {
  Job& job = seat.job(duty);
  if (job.channel.request() == nullptr) return;
  if (job.queued_at == kNever) job.queued_at = now;
  if (!job.may_have_acted) wake_by(job.channel.expires());
  const bool passes_hold = seat.held_for == &job || (is_last_clean_up(duty) && !job.channel.request()->words.empty());
  const Instant free_at = std::max(job.not_before, passes_hold ? Instant{} : seat.held_until);
  if (free_at > now) return wake_by(free_at);
  if (job.queued_at < best.queued_at) best = {&seat, duty, job.queued_at};
}

Scheduler::Pick Scheduler::choose(const Pick& command, const Pick& poll, const Pick& upkeep) {
  if (command.seat != nullptr && (command_credit_ > 0 || poll.seat == nullptr)) {
    command_credit_ = std::max(command_credit_ - 1, 0);
    return command;
  }
  const bool first_poll = poll.seat != nullptr && poll.seat->counters.polls == 0;
  if (upkeep.seat != nullptr && (poll.seat == nullptr || (polls_since_upkeep_ >= kPollsForEachUpkeep && !first_poll))) {
    polls_since_upkeep_ = 0;
    return upkeep;
  }
  command_credit_ = std::min(command_credit_ + 1, kCommandBurst);
  polls_since_upkeep_ = std::min(polls_since_upkeep_ + 1, kPollsForEachUpkeep);
  return poll;
}

std::optional<Scheduler::Turn> Scheduler::next() {
  const Instant now = clock_.now();
  wake_at_ = kNever;
  Instant others_due = kNever;
  for (Seat& seat : seats_) {
    run_due_jobs(seat, now);
    if (!seat.plan.offline()) others_due = std::min(others_due, seat.poll ? now : seat.plan.due());
    // A probe that is under way has the spare time already.
    if (seat.plan.offline() && seat.poll) others_due = now;
  }
  Pick command;
  Pick poll;
  Pick upkeep;
  for (Seat& seat : seats_) {
    start_poll_if_due(seat, now, others_due);
    if (seat.poll) others_due = now;
    for (const Job& job : seat.jobs) wake_by(job.channel.wake_at());
    consider(seat, Duty::command, now, command);
    consider(seat, Duty::procedure, now, command);
    if (winding_down_) continue;
    consider(seat, Duty::poll, now, poll);
    if (!seat.plan.failing()) consider(seat, Duty::upkeep, now, upkeep);
  }
  turn_ = choose(command, poll, upkeep);
  if (turn_.seat == nullptr) return std::nullopt;

  Seat& seat = *turn_.seat;
  turn_began_ = now;
  if (turn_.duty == Duty::poll && !std::exchange(seat.poll_on_wire, true)) {
    seat.counters.missed_slots += seat.plan.began(now);
  }
  const Channel& channel = seat.job(turn_.duty).channel;
  return Turn{channel.detour().value_or(seat.station.endpoint()), channel.request()};
}

void Scheduler::hold_for_late_reply(Seat& seat, const Job& job, const Fault* fault) {
  const Endpoint& endpoint = seat.station.endpoint();
  // Transaction numbers tell replies apart.
  if (endpoint.protocol == Protocol::modbus_tcp) return;
  const bool unanswered = fault != nullptr && (fault->may_have_acted || fault->kind == FaultKind::timeout);
  // An answer to a retry may be the earlier attempt's, and then the retry's own is still to come.
  if (!unanswered && (fault != nullptr || seat.held_for != &job)) return;
  // A time-out has used up the first of the two time-outs for which a request is guarded.
  const bool waited = unanswered && fault->kind == FaultKind::timeout;
  seat.held_until = std::max(seat.held_until, clock_.now() + endpoint.timeout * (waited ? 1 : 2) + kLateMargin);
  seat.held_for = &job;
  // A Jenco page names no address, so a late one would pass for any meter's.
  if (endpoint.protocol != Protocol::jenco || !job.may_have_acted) return;
  for (Seat& other : seats_) {
    if (&other == &seat || other.station.endpoint().protocol != Protocol::jenco) continue;
    other.held_until = std::max(other.held_until, seat.held_until);
    other.held_for = nullptr;
  }
}

void Scheduler::complete(Outcome outcome, Duration reply_time) {
  Seat& seat = *turn_.seat;
  Job& job = seat.job(turn_.duty);
  const Instant now = clock_.now();
  if (!outcome && outcome.error().kind == FaultKind::refused) {
    Fault& refusal = outcome.error();
    refusal.refusal = seat.station.meaning_of(refusal.code);
    // 04 is a failure while acting, and 05 means accepted and still at work, unless the model says otherwise.
    if (refusal.refusal == Refusal::other && (refusal.code == 4 || refusal.code == 5)) refusal.may_have_acted = true;
    if (refusal.refusal == Refusal::unreachable) {
      refusal = {FaultKind::timeout, "the Modbus TCP gateway cannot reach it: " + refusal.detail};
    }
  }
  count(seat.counters, outcome, now - turn_began_, reply_time);
  const bool answered = is_answer(outcome);
  if (!outcome) job.may_have_acted |= outcome.error().may_have_acted;
  hold_for_late_reply(seat, job, answered ? nullptr : &outcome.error());
  if (turn_.duty == Duty::poll) seat.poll_answered |= answered;

  const bool probe = turn_.duty == Duty::poll && seat.plan.offline() && !seat.poll_answered;
  if (probe) next_forced_probe_ = now + (now - turn_began_) * kRestAfterProbe;
  if (turn_.duty == Duty::poll && seat.plan.offline() && answered) next_forced_probe_ = now;
  if (!outcome) {
    const bool may_repeat = job.channel.repeat() == Repeat::allowed || !job.may_have_acted;
    if (!probe && may_repeat && worth_retrying(outcome.error()) && job.attempts < seat.station.endpoint().retries) {
      ++job.attempts;
      ++seat.counters.retries;
      // Behind all that is due, so that a silent device does not cost the others three time-outs in a row.
      job.queued_at = now + 1ns;
      job.not_before = answered ? now + kBusyPause : now;
      return;
    }
    outcome.error().may_have_acted = job.may_have_acted;
  }
  answer(seat, turn_.duty, std::move(outcome), now - turn_began_);
}

void Scheduler::answer(Seat& seat, Duty duty, Outcome outcome, Duration exchange_cost) {
  Job& job = seat.job(duty);
  if (seat.held_for == &job) seat.held_for = nullptr;
  job.attempts = 0;
  job.may_have_acted = false;
  // A poll keeps its place, so that the parts of one reading lie close together.
  if (duty != Duty::poll) job.queued_at = kNever;
  job.channel.answer(std::move(outcome));
  if (duty == Duty::poll && seat.poll.done()) finish_poll(seat, exchange_cost);
}

void Scheduler::port_down(const Fault& cause) {
  for (Seat& seat : seats_) {
    if (seat.plan.force_offline(clock_.now())) seat.station.went_offline(cause);
  }
}

void Scheduler::port_up() {
  next_forced_probe_ = {};
  for (Seat& seat : seats_) seat.plan.probe_at_once(clock_.now());
}

void Scheduler::hold_after_restart(size_t station, Instant predecessor_ended) {
  Seat& seat = seats_[station];
  const Endpoint& endpoint = seat.station.endpoint();
  const Instant until = predecessor_ended + std::min(2 * endpoint.timeout, kLongestRestartHold) + kLateMargin;
  if (endpoint.protocol == Protocol::modbus_tcp || until <= clock_.now()) return;
  seat.held_until = until;
  seat.plan = PollPlan(until, seat.station.interval());
}

void Scheduler::poll_slow_devices_now() {
  for (Seat& seat : seats_) seat.plan.bring_forward(clock_.now());
}

Instant Scheduler::quiet_at() const {
  Instant quiet{};
  for (const Seat& seat : seats_) quiet = std::max(quiet, seat.held_until);
  return quiet;
}

}  // namespace penstock
