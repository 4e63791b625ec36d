// Whose turn it is on one port, exchange by exchange, with retries and device health. It does no I/O: the caller
// asks for a turn, carries it out, and reports the outcome.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "model/polled_device.h"
#include "model/stats.h"
#include "poll/poll_plan.h"
#include "poll/probe_plan.h"
#include "poll/reply_time.h"
#include "poll/silence_watch.h"

namespace penstock {

class Scheduler {
 public:
  /// The devices must outlive it.
  Scheduler(const Clock& clock, const std::vector<PolledDevice*>& devices);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;

  struct Turn {
    Endpoint endpoint;
    const Request* request = nullptr;
    /// To a device that is offline, so that silence is no surprise.
    bool is_probe = false;
  };
  /// Runs every job that is due, and gives the exchange to make now, if there is one.
  std::optional<Turn> next();
  void complete(Outcome outcome, Duration reply_time);
  /// After next() gave nothing: when to ask again.
  [[nodiscard]] Instant wake_at() const { return wake_at_; }

  /// Bytes came that answered nothing. They may be a reply that was too slow for a brief probe.
  void heard_stray_frame();
  /// The port cannot be opened, so every device is offline at once.
  void port_down(const Fault& cause);
  /// The port is back, so every offline device is probed at once.
  void port_up();
  /// Before the first turn: a reply to an earlier process's last request may still be on its way.
  void hold_after_restart(size_t device, Instant predecessor_ended);
  /// To learn soon whether they all fail, however long their intervals.
  void poll_slow_devices_now();
  /// From here on only commands and procedures get the line.
  void wind_down() { winding_down_ = true; }

  /// True once after a poll fails with every other device failing too, which points at the connection.
  bool take_all_failing() { return std::exchange(all_failing_, false); }
  /// True once after a device's polls have taken it offline.
  bool take_newly_offline() { return std::exchange(newly_offline_, false); }
  /// When no late reply can be on its way any more.
  [[nodiscard]] Instant quiet_at() const;
  [[nodiscard]] const Counters& counters(size_t device) const { return entries_[device].counters; }

 private:
  struct Job {
    Job(const Clock& clock, Instant* next_look) : channel(clock, next_look) {}
    Channel channel;
    int attempts = 0;
    bool may_have_acted = false;
    /// Its place in the queue. Never while it wants nothing.
    Instant queued_at = kNever;
    Instant not_before{};
  };
  struct Entry {
    Entry(const Clock& clock, PolledDevice& polled, Instant* next_look);
    Job& job(JobKind kind) { return jobs[static_cast<size_t>(kind)]; }

    PolledDevice& device;
    PollPlan plan;
    ProbePlan probes;
    /// The poll under way, if the device is offline.
    Probe probe;
    ReplyTime reply_time;
    SilenceWatch silences;
    std::array<Job, kJobKindCount> jobs;
    std::vector<Task<>> servers;
    Task<Attempt<Finished>> poll;
    bool poll_on_wire = false;
    bool poll_answered = false;
    /// Until then a reply to an earlier request may come, so only a retry of that request may be sent.
    Instant held_until{};
    const Job* held_for = nullptr;
    Counters counters;
  };
  struct Pick {
    Entry* entry = nullptr;
    JobKind kind = JobKind::poll;
    Instant queued_at = kNever;
  };

  void run_if_due(Entry& entry, JobKind kind, Instant now);
  void start_poll(Entry& entry, Instant due, Instant now);
  void start_probe_if_due(Instant now, Instant others_due);
  void start_probe(Entry& entry, ProbePlan::Occasion occasion, Instant now);
  [[nodiscard]] Waits waits_for(const Entry& entry) const;
  [[nodiscard]] static bool is_probe(const Pick& pick);
  bool plan_retry(const Fault& fault, bool answered);
  void finish_poll(Entry& entry);
  void answer(Entry& entry, JobKind kind, Outcome outcome);
  void consider(Entry& entry, JobKind kind, Instant now, Pick& best);
  void consider_servers(Instant now, Pick& command, Pick& upkeep);
  Pick choose(const Pick& command, const Pick& poll, const Pick& upkeep);
  void hold_for_late_reply(Entry& entry, const Job& job, const Fault* fault);
  [[nodiscard]] bool is_last_clean_up(JobKind kind) const { return winding_down_ && kind == JobKind::procedure; }
  void wake_by(Instant instant) { wake_at_ = std::min(wake_at_, instant); }

  const Clock& clock_;
  /// All jobs but the polls sleep until then, as they do nearly always.
  Instant next_look_at_servers_{};
  std::deque<Entry> entries_;
  Pick turn_;
  Instant turn_began_;
  Duration turn_timeout_{};
  Instant wake_at_{};
  int command_credit_;
  int polls_since_upkeep_ = 0;
  Instant next_forced_probe_{};
  Instant next_turn_for_patience_;
  bool all_failing_ = false;
  bool newly_offline_ = false;
  bool winding_down_ = false;
};

}  // namespace penstock
