#include "poll/scheduler.h"

#include <algorithm>

namespace penstock {
namespace {

/// The endless jobs of each device.
constexpr std::array kServers{JobKind::command, JobKind::procedure, JobKind::upkeep, JobKind::timers};
/// Commands may take this many exchanges in a row. After that they alternate with polls.
constexpr int kCommandBurst = 8;
/// On a full line, settings and identity get one exchange after this many of polls.
constexpr int kPollsForEachUpkeep = 5;
/// However many devices are offline, the others get so many times what each probe takes.
constexpr int kRestAfterPatientProbe = 3;
constexpr int kRestAfterBriefProbe = 5;
/// On a full line one offline device gets a patient probe this often, in case its late replies go unheard.
constexpr Duration kPatiencePeriod = 45s;
/// Between a probe's two requests: time to wake up, but not to fall asleep again.
constexpr Duration kLongestWakingPause = 900ms;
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

Scheduler::Entry::Entry(const Clock& clock, PolledDevice& polled, Instant* next_look)
    : device(polled),
      plan(clock.now(), polled.interval()),
      jobs{{{clock, nullptr}, {clock, next_look}, {clock, next_look}, {clock, next_look}, {clock, next_look}}} {
  for (const JobKind kind : kServers) {
    servers.push_back(device.serve(kind, job(kind).channel));
    servers.back().start();
  }
}

Scheduler::Scheduler(const Clock& clock, const std::vector<PolledDevice*>& devices)
    : clock_(clock), command_credit_(kCommandBurst), next_turn_for_patience_(clock.now() + kPatiencePeriod) {
  for (PolledDevice* device : devices) entries_.emplace_back(clock, *device, &next_look_at_servers_);
  // One grid for all, so that devices with the same interval are polled in one burst.
  const Instant start = clock.now();
  for (Entry& entry : entries_) entry.plan = PollPlan(start, entry.device.interval());
}

void Scheduler::run_if_due(Entry& entry, JobKind kind, Instant now) {
  Job& job = entry.job(kind);
  if (job.channel.wake_at() <= now) {
    job.channel.resume();
    if (kind == JobKind::poll && entry.poll.done()) finish_poll(entry);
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

void Scheduler::start_poll(Entry& entry, Instant due, Instant now) {
  entry.poll_on_wire = entry.poll_answered = false;
  entry.job(JobKind::poll).queued_at = due;
  entry.poll = entry.device.poll(entry.job(JobKind::poll).channel);
  entry.poll.start();
  if (entry.poll.done()) {
    // Nothing of it was due. It still takes its slot.
    entry.plan.began(now);
    finish_poll(entry);
    wake_by(std::max(entry.plan.due(), now + 1ms));
  }
}

void Scheduler::start_probe_if_due(Instant now, Instant others_due) {
  Entry* longest_due = nullptr;
  Instant longest_without_patience = kNever;
  for (Entry& entry : entries_) {
    if (!entry.plan.offline() || entry.poll) continue;
    const Instant spare = std::max(now, entry.probes.spare_at());
    const bool fits = spare + entry.probes.cost_of(entry.device.endpoint().timeout) < others_due;
    if (fits && spare == now) return start_probe(entry, ProbePlan::Occasion::spare_time, now);
    if (fits) wake_by(spare);
    if (longest_due == nullptr || entry.probes.due() < longest_due->probes.due()) longest_due = &entry;
    longest_without_patience = std::min(longest_without_patience, entry.probes.last_patient_at());
  }
  if (longest_due == nullptr) return;
  if (const Instant due = std::max(longest_due->probes.due(), next_forced_probe_); due > now) return wake_by(due);
  const bool is_its_turn = now >= std::max(next_turn_for_patience_, longest_without_patience + kPatiencePeriod) &&
                           longest_due->probes.last_patient_at() == longest_without_patience;
  if (is_its_turn) next_turn_for_patience_ = now + kPatiencePeriod;
  start_probe(*longest_due, is_its_turn ? ProbePlan::Occasion::turn_for_patience : ProbePlan::Occasion::due, now);
}

void Scheduler::start_probe(Entry& entry, ProbePlan::Occasion occasion, Instant now) {
  const Waits waits = waits_for(entry);
  entry.probe = entry.probes.begin(occasion, waits, entries_.size() == 1, now);
  // A turn for patience is rare already, and a rest after it would hold up the others' probes.
  if (occasion == ProbePlan::Occasion::due) {
    const int rest = entry.probe.is_patient ? kRestAfterPatientProbe : kRestAfterBriefProbe;
    next_forced_probe_ = std::max(next_forced_probe_, now) + entry.probes.cost_of(entry.probe) * (rest + 1);
  }
  wake_by(std::max(next_forced_probe_, now + 1ms));
  // Ahead of the polls: what it takes from them is limited already.
  start_poll(entry, Instant{}, now);
}

Waits Scheduler::waits_for(const Entry& entry) const {
  const Endpoint& endpoint = entry.device.endpoint();
  // A late reply that names no sender would pass for another's, and a Modbus TCP gateway waits out its own time-out.
  if (traits_of(endpoint.protocol).reply_tells != ReplyTells::sender) return {.patient = endpoint.timeout};
  std::optional<Duration> brief = entry.reply_time.enough_for(endpoint);
  if (!brief) {
    // One that has never answered may be as slow as the slowest of its neighbours.
    for (const Entry& other : entries_) brief = std::max(brief, other.reply_time.enough_for(endpoint));
  }
  return {brief < endpoint.timeout / 2 ? brief : std::nullopt, endpoint.timeout};
}

bool Scheduler::is_probe(const Pick& pick) {
  return pick.kind == JobKind::poll && pick.entry->plan.offline() && !pick.entry->poll_answered;
}

void Scheduler::finish_poll(Entry& entry) {
  const Instant now = clock_.now();
  const Attempt<Finished> result = std::move(entry.poll.result());
  entry.poll = {};
  entry.job(JobKind::poll).queued_at = kNever;
  ++entry.counters.polls;
  entry.plan.add_poll(entry.job(JobKind::poll).channel.take_poll_asked_for());
  if (result) return entry.plan.succeeded(now);
  ++entry.counters.failed_polls;
  if (winding_down_) return;
  if (entry.plan.offline()) entry.probes.failed(entry.probe, waits_for(entry), now);
  if (entry.plan.failed(now)) {
    entry.probes.went_offline(waits_for(entry), now);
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

void Scheduler::consider_servers(Instant now, Pick& command, Pick& upkeep) {
  if (next_look_at_servers_ > now) return wake_by(next_look_at_servers_);
  next_look_at_servers_ = kNever;
  for (Entry& entry : entries_) {
    for (const JobKind kind : kServers) {
      const Channel& channel = entry.job(kind).channel;
      wake_by(channel.wake_at());
      next_look_at_servers_ = std::min(next_look_at_servers_, channel.request() != nullptr ? now : channel.wake_at());
    }
    consider(entry, JobKind::command, now, command);
    consider(entry, JobKind::procedure, now, command);
    if (!winding_down_ && !entry.plan.failing()) consider(entry, JobKind::upkeep, now, upkeep);
  }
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
  bool any_offline = false;
  for (Entry& entry : entries_) {
    run_if_due(entry, JobKind::poll, now);
    if (next_look_at_servers_ <= now) {
      for (const JobKind kind : kServers) run_if_due(entry, kind, now);
    }
    any_offline = any_offline || entry.plan.offline();
    if (!entry.poll && !entry.plan.offline() && !winding_down_) {
      entry.plan.due() > now ? wake_by(entry.plan.due()) : start_poll(entry, entry.plan.due(), now);
    }
    // A probe that is under way has the spare time already.
    if (entry.poll || !entry.plan.offline()) others_due = std::min(others_due, entry.poll ? now : entry.plan.due());
  }
  if (any_offline && !winding_down_) start_probe_if_due(now, others_due);
  Pick command;
  Pick poll;
  Pick upkeep;
  consider_servers(now, command, upkeep);
  for (Entry& entry : entries_) {
    wake_by(entry.job(JobKind::poll).channel.wake_at());
    if (!winding_down_) consider(entry, JobKind::poll, now, poll);
  }
  turn_ = choose(command, poll, upkeep);
  if (turn_.entry == nullptr) return std::nullopt;

  Entry& entry = *turn_.entry;
  turn_began_ = now;
  if (turn_.kind == JobKind::poll && !std::exchange(entry.poll_on_wire, true)) {
    entry.counters.missed_slots += entry.plan.began(now);
  }
  const Job& job = entry.job(turn_.kind);
  Turn turn{job.channel.detour().value_or(entry.device.endpoint()), job.channel.request(), is_probe(turn_)};
  if (turn.is_probe)
    turn.endpoint.timeout = job.attempts == 0 ? entry.probe.wait : entry.probe.second_wait.value_or(entry.probe.wait);
  turn_timeout_ = turn.endpoint.timeout;
  return turn;
}

void Scheduler::hold_for_late_reply(Entry& entry, const Job& job, const Fault* fault) {
  const Endpoint& endpoint = entry.device.endpoint();
  const ReplyTells reply_tells = traits_of(endpoint.protocol).reply_tells;
  if (reply_tells == ReplyTells::request) return;
  const bool unanswered = fault != nullptr && (fault->may_have_acted || fault->kind == FaultKind::timeout);
  // An answer to a retry may be the earlier attempt's, and then the retry's own is still to come.
  if (!unanswered && (fault != nullptr || entry.held_for != &job)) return;
  // A request is guarded for two whole time-outs, however little of that it has waited.
  const Duration waited =
      unanswered && fault->kind == FaultKind::timeout ? std::min(turn_timeout_, endpoint.timeout) : 0s;
  entry.held_until = std::max(entry.held_until, clock_.now() + 2 * endpoint.timeout - waited + kLateMargin);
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
  if (turn_.kind == JobKind::poll) {
    entry.poll_answered |= answered;
    if (answered && entry.plan.offline()) next_forced_probe_ = now;
    // The answer to a retry may be the earlier attempt's, at any time.
    if (answered && job.attempts == 0) entry.reply_time.note(entry.device.endpoint(), reply_time);
    if (!answered) entry.probes.note_unanswered(turn_timeout_, now - turn_began_);
  }
  // A late reply may have run into this exchange.
  if (!answered && !entry.plan.failing()) heard_stray_frame();
  const bool is_retried = !outcome && plan_retry(outcome.error(), answered);
  if (entry.silences.may_have_lost_power(*job.channel.request(), outcome, !is_retried))
    entry.job(JobKind::poll).channel.note_silence();
  if (is_retried) return;
  if (!outcome) outcome.error().may_have_acted = job.may_have_acted;
  answer(entry, turn_.kind, std::move(outcome));
}

bool Scheduler::plan_retry(const Fault& fault, bool answered) {
  Entry& entry = *turn_.entry;
  Job& job = entry.job(turn_.kind);
  const Instant now = clock_.now();
  const Endpoint& endpoint = entry.device.endpoint();
  const bool probe = is_probe(turn_);
  const int retries = !probe ? endpoint.retries : entry.probe.second_wait && fault.kind != FaultKind::port_down ? 1 : 0;
  const bool may_repeat = job.channel.repeat() == Repeat::allowed || !job.may_have_acted;
  if (!may_repeat || !worth_retrying(fault) || job.attempts >= retries) return false;
  ++job.attempts;
  if (probe) {
    job.not_before = turn_began_ + std::min(endpoint.timeout, kLongestWakingPause);
    return true;
  }
  ++entry.counters.retries;
  // Behind all that is due, so that a silent device does not cost the others three time-outs in a row.
  job.queued_at = now + 1ns;
  job.not_before = answered ? now + kBusyPause : now;
  return true;
}

void Scheduler::heard_stray_frame() {
  for (Entry& entry : entries_) {
    if (entry.plan.offline()) entry.probes.stirred(clock_.now());
  }
}

void Scheduler::answer(Entry& entry, JobKind kind, Outcome outcome) {
  Job& job = entry.job(kind);
  if (entry.held_for == &job) entry.held_for = nullptr;
  job.attempts = 0;
  job.may_have_acted = false;
  // A poll keeps its place, so that the parts of one reading lie close together.
  if (kind != JobKind::poll) job.queued_at = kNever;
  job.channel.answer(std::move(outcome));
  if (kind == JobKind::poll && entry.poll.done()) finish_poll(entry);
}

void Scheduler::port_down(const Fault& cause) {
  for (Entry& entry : entries_) {
    if (!entry.plan.force_offline()) continue;
    const Waits waits = waits_for(entry);
    entry.probe = {.wait = waits.patient, .is_patient = true};
    entry.probes.went_offline(waits, clock_.now());
    entry.device.went_offline(cause);
  }
}

void Scheduler::port_up() {
  next_forced_probe_ = {};
  for (Entry& entry : entries_) entry.probes.probe_at_once(clock_.now());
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
