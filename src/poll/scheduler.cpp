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

bool worth_retrying(const Fault& fault) {
  if (fault.kind == FaultKind::refused) return fault.refusal == Refusal::busy || fault.refusal == Refusal::garbled;
  return fault.kind != FaultKind::wrong_ack;
}

void count(Counters& counters, const Outcome& outcome, Duration cost, Duration reply_time) {
  ++counters.exchanges;
  counters.busy_time += cost;
  if (is_sign_of_life(outcome)) {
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

Scheduler::Entry::Entry(const Clock& clock, PolledDevice& polled)
    : device(polled),
      plan(clock.now(), polled.interval()),
      jobs{Job(clock), Job(clock), Job(clock), Job(clock), Job(clock)} {
  for (const JobKind kind : {JobKind::command, JobKind::procedure, JobKind::upkeep, JobKind::timers}) {
    servers.push_back(device.serve(kind, job(kind).channel));
    servers.back().start();
  }
}

Scheduler::Scheduler(const Clock& clock, const std::vector<PolledDevice*>& devices)
    : clock_(clock), command_credit_(kCommandBurst) {
  for (PolledDevice* device : devices) entries_.emplace_back(clock, *device);
  // One grid for all, so that devices with the same interval are polled in one burst.
  const Instant start = clock.now();
  for (Entry& entry : entries_) entry.plan = PollPlan(start, entry.device.interval());
}

void Scheduler::run_due_jobs(Entry& entry, Instant now) {
  for (size_t index = 0; index < kJobKindCount; ++index) {
    const auto kind = static_cast<JobKind>(index);
    Job& job = entry.job(kind);
    if (job.channel.wake_at() <= now) {
      job.channel.resume();
      if (kind == JobKind::poll && entry.poll.done()) finish_poll(entry, 0s);
    }
    // A stop cannot wait out a late reply. A clean-up's reads are given up, and consider() lets its writes through.
    const auto is_out_of_time = [&] {
      if (job.channel.request() == nullptr) return false;
      const bool held_read = entry.held_until > now && !job.channel.request()->changes_instrument();
      return (is_last_clean_up(kind) && held_read) || (!job.may_have_acted && job.channel.expires() <= now);
    };
    while (is_out_of_time()) {
      answer(entry, kind, tl::unexpected(Fault{.kind = FaultKind::expired, .may_have_acted = false}));
    }
  }
}

void Scheduler::start_poll_if_due(Entry& entry, Instant now, Instant others_due) {
  if (entry.poll || winding_down_) return;
  Instant due = entry.plan.due();
  if (entry.plan.offline()) {
    due = std::max(due, next_forced_probe_);
    const Instant spare = std::max(now, entry.plan.spare_probe_at());
    if (spare + entry.plan.probe_cost() < others_due) due = std::min(due, spare);
  }
  if (due > now) return wake_by(due);
  // One probe at a time is let in, and complete() says when the next may be.
  if (entry.plan.offline()) next_forced_probe_ = now + entry.plan.probe_cost() * (kRestAfterProbe + 1);
  entry.poll_on_wire = entry.poll_answered = false;
  entry.job(JobKind::poll).queued_at = due;
  entry.poll = entry.device.poll(entry.job(JobKind::poll).channel);
  entry.poll.start();
  if (entry.poll.done()) {
    // Nothing of it was due. It still takes its slot.
    entry.plan.began(now);
    finish_poll(entry, 0s);
    wake_by(std::max(entry.plan.due(), now + 1ms));
  }
}

void Scheduler::finish_poll(Entry& entry, Duration exchange_cost) {
  const Attempt<Finished> result = std::move(entry.poll.result());
  entry.poll = {};
  entry.job(JobKind::poll).queued_at = kNever;
  ++entry.counters.polls;
  if (result) return entry.plan.succeeded(clock_.now());
  ++entry.counters.failed_polls;
  if (winding_down_) return;
  if (entry.plan.failed(clock_.now(), exchange_cost)) {
    entry.device.went_offline(result.error());
    newly_offline_ = true;
  }
  all_failing_ = std::ranges::all_of(entries_, [](const Entry& other) { return other.plan.failing(); });
}

void Scheduler::consider(Entry& entry, JobKind kind, Instant now, Pick& best) {
  Job& job = entry.job(kind);
  if (job.channel.request() == nullptr) return;
  if (job.queued_at == kNever) job.queued_at = now;
  if (!job.may_have_acted) wake_by(job.channel.expires());
  const bool passes_hold = entry.held_for == &job || (is_last_clean_up(kind) && !job.channel.request()->words.empty());
  const Instant free_at = std::max(job.not_before, passes_hold ? Instant{} : entry.held_until);
  if (free_at > now) return wake_by(free_at);
  if (job.queued_at < best.queued_at) best = {&entry, kind, job.queued_at};
}

Scheduler::Pick Scheduler::choose(const Pick& command, const Pick& poll, const Pick& upkeep) {
  if (command.entry != nullptr && (command_credit_ > 0 || poll.entry == nullptr)) {
    command_credit_ = std::max(command_credit_ - 1, 0);
    return command;
  }
  const bool first_poll = poll.entry != nullptr && poll.entry->counters.polls == 0;
  if (upkeep.entry != nullptr &&
      (poll.entry == nullptr || (polls_since_upkeep_ >= kPollsForEachUpkeep && !first_poll))) {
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
  for (Entry& entry : entries_) {
    run_due_jobs(entry, now);
    if (!entry.plan.offline()) others_due = std::min(others_due, entry.poll ? now : entry.plan.due());
    // A probe that is under way has the spare time already.
    if (entry.plan.offline() && entry.poll) others_due = now;
  }
  Pick command;
  Pick poll;
  Pick upkeep;
  for (Entry& entry : entries_) {
    start_poll_if_due(entry, now, others_due);
    if (entry.poll) others_due = now;
    for (const Job& job : entry.jobs) wake_by(job.channel.wake_at());
    consider(entry, JobKind::command, now, command);
    consider(entry, JobKind::procedure, now, command);
    if (winding_down_) continue;
    consider(entry, JobKind::poll, now, poll);
    if (!entry.plan.failing()) consider(entry, JobKind::upkeep, now, upkeep);
  }
  turn_ = choose(command, poll, upkeep);
  if (turn_.entry == nullptr) return std::nullopt;

  Entry& entry = *turn_.entry;
  turn_began_ = now;
  if (turn_.kind == JobKind::poll && !std::exchange(entry.poll_on_wire, true)) {
    entry.counters.missed_slots += entry.plan.began(now);
  }
  const Channel& channel = entry.job(turn_.kind).channel;
  return Turn{channel.detour().value_or(entry.device.endpoint()), channel.request()};
}

void Scheduler::hold_for_late_reply(Entry& entry, const Job& job, const Fault* fault) {
  const Endpoint& endpoint = entry.device.endpoint();
  const ReplyTells reply_tells = traits_of(endpoint.protocol).reply_tells;
  if (reply_tells == ReplyTells::request) return;
  const bool unanswered = fault != nullptr && (fault->may_have_acted || fault->kind == FaultKind::timeout);
  // An answer to a retry may be the earlier attempt's, and then the retry's own is still to come.
  if (!unanswered && (fault != nullptr || entry.held_for != &job)) return;
  // A time-out has used up the first of the two time-outs for which a request is guarded.
  const bool waited = unanswered && fault->kind == FaultKind::timeout;
  entry.held_until = std::max(entry.held_until, clock_.now() + endpoint.timeout * (waited ? 1 : 2) + kLateMargin);
  entry.held_for = &job;
  // A late reply that names no address would pass for any instrument's.
  if (reply_tells != ReplyTells::nothing || !job.may_have_acted) return;
  for (Entry& other : entries_) {
    if (&other == &entry || other.device.endpoint().protocol != endpoint.protocol) continue;
    other.held_until = std::max(other.held_until, entry.held_until);
    other.held_for = nullptr;
  }
}

void Scheduler::complete(Outcome outcome, Duration reply_time) {
  Entry& entry = *turn_.entry;
  Job& job = entry.job(turn_.kind);
  const Instant now = clock_.now();
  if (!outcome && outcome.error().kind == FaultKind::refused) {
    Fault& refusal = outcome.error();
    refusal.refusal = entry.device.meaning_of(refusal.code);
    // 04 is a failure while acting, and 05 means accepted and still at work, unless the model says otherwise.
    if (refusal.refusal == Refusal::other && (refusal.code == 4 || refusal.code == 5)) refusal.may_have_acted = true;
    if (refusal.refusal == Refusal::unreachable) {
      refusal = {FaultKind::timeout, "the Modbus TCP gateway cannot reach it: " + refusal.detail};
    }
  }
  count(entry.counters, outcome, now - turn_began_, reply_time);
  const bool answered = is_sign_of_life(outcome);
  if (!outcome) job.may_have_acted |= outcome.error().may_have_acted;
  hold_for_late_reply(entry, job, answered ? nullptr : &outcome.error());
  if (turn_.kind == JobKind::poll) entry.poll_answered |= answered;

  const bool probe = turn_.kind == JobKind::poll && entry.plan.offline() && !entry.poll_answered;
  if (probe) next_forced_probe_ = now + (now - turn_began_) * kRestAfterProbe;
  if (turn_.kind == JobKind::poll && entry.plan.offline() && answered) next_forced_probe_ = now;
  if (!outcome) {
    const bool may_repeat = job.channel.repeat() == Repeat::allowed || !job.may_have_acted;
    if (!probe && may_repeat && worth_retrying(outcome.error()) && job.attempts < entry.device.endpoint().retries) {
      ++job.attempts;
      ++entry.counters.retries;
      // Behind all that is due, so that a silent device does not cost the others three time-outs in a row.
      job.queued_at = now + 1ns;
      job.not_before = answered ? now + kBusyPause : now;
      return;
    }
    outcome.error().may_have_acted = job.may_have_acted;
  }
  answer(entry, turn_.kind, std::move(outcome), now - turn_began_);
}

void Scheduler::answer(Entry& entry, JobKind kind, Outcome outcome, Duration exchange_cost) {
  Job& job = entry.job(kind);
  if (entry.held_for == &job) entry.held_for = nullptr;
  job.attempts = 0;
  job.may_have_acted = false;
  // A poll keeps its place, so that the parts of one reading lie close together.
  if (kind != JobKind::poll) job.queued_at = kNever;
  job.channel.answer(std::move(outcome));
  if (kind == JobKind::poll && entry.poll.done()) finish_poll(entry, exchange_cost);
}

void Scheduler::port_down(const Fault& cause) {
  for (Entry& entry : entries_) {
    if (entry.plan.force_offline(clock_.now())) entry.device.went_offline(cause);
  }
}

void Scheduler::port_up() {
  next_forced_probe_ = {};
  for (Entry& entry : entries_) entry.plan.probe_at_once(clock_.now());
}

void Scheduler::hold_after_restart(size_t device, Instant predecessor_ended) {
  Entry& entry = entries_[device];
  const Endpoint& endpoint = entry.device.endpoint();
  const Instant until = predecessor_ended + std::min(2 * endpoint.timeout, kLongestRestartHold) + kLateMargin;
  if (traits_of(endpoint.protocol).reply_tells == ReplyTells::request || until <= clock_.now()) return;
  entry.held_until = until;
  entry.plan = PollPlan(until, entry.device.interval());
}

void Scheduler::poll_slow_devices_now() {
  for (Entry& entry : entries_) entry.plan.bring_forward(clock_.now());
}

Instant Scheduler::quiet_at() const {
  Instant quiet{};
  for (const Entry& entry : entries_) quiet = std::max(quiet, entry.held_until);
  return quiet;
}

}  // namespace penstock
