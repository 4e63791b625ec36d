// How a job waits for an exchange or a pause.
#pragma once

#include <coroutine>
#include <utility>

#include "model/endpoint.h"
#include "model/exchange.h"
#include "model/time.h"

namespace penstock {

enum class Repeat {
  /// Retried up to the device's `retries`.
  allowed,
  /// Sent again only when it is certain that the instrument did not act.
  never,
};

/// One job's way to its instrument. The job awaits exchanges and pauses; whoever drives the channel (the scheduler,
/// or a test) sees what it waits for, and answers. No I/O happens here.
class Channel {
 public:
  /// wake() also brings `next_look` forward, so that whoever drives many channels need not keep looking at each.
  explicit Channel(const Clock& clock, Instant* next_look = nullptr) : clock_(clock), next_look_(next_look) {}
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;

  struct Pause {
    Channel& channel;
    [[nodiscard]] bool await_ready() const noexcept { return false; }
    void await_suspend(std::coroutine_handle<> job) const noexcept { channel.job_ = job; }
    void await_resume() const noexcept {}
  };
  struct Reply : Pause {
    [[nodiscard]] Outcome await_resume() const { return std::move(channel.outcome_); }
  };

  // The job's side.

  /// The outcome after all retries. A request that is not on the wire by `expires` is never sent.
  [[nodiscard]] Reply exchange(const Request& request, Repeat repeat = Repeat::allowed, Instant expires = kNever) {
    request_ = request;
    repeat_ = repeat;
    expires_ = expires;
    wants_line_ = true;
    return {{*this}};
  }
  /// Ends at `until`, or sooner after wake().
  [[nodiscard]] Pause sleep_until(Instant until) {
    wake_at_ = until;
    return {*this};
  }
  [[nodiscard]] Pause sleep_for(Duration pause) { return sleep_until(now() + pause); }
  /// Ends a sleep early. It does nothing to a job that is not asleep.
  void wake() {
    if (!job_ || wants_line_) return;
    wake_at_ = Instant{};
    if (next_look_ != nullptr) *next_look_ = Instant{};
  }
  /// Sends this job's exchanges elsewhere than the device's, to look for an instrument that was told to move.
  void set_detour(std::optional<Endpoint> endpoint) { detour_ = endpoint; }
  /// For a poll: how many attempts of any of the device's jobs got no answer at all, whatever their retries got.
  [[nodiscard]] uint64_t silences() const { return silences_; }
  /// For a poll: asks for one more at `due`, besides those of the interval.
  void ask_for_poll(Instant due) { poll_asked_for_ = due; }
  [[nodiscard]] Instant now() const { return clock_.now(); }
  [[nodiscard]] WallTime wall() const { return clock_.wall(); }

  // The scheduler's side.

  [[nodiscard]] const Request* request() const { return wants_line_ ? &request_ : nullptr; }
  [[nodiscard]] const std::optional<Endpoint>& detour() const { return detour_; }
  [[nodiscard]] Repeat repeat() const { return repeat_; }
  [[nodiscard]] Instant expires() const { return expires_; }
  [[nodiscard]] Instant wake_at() const { return wake_at_; }
  void note_silence() { ++silences_; }
  Instant take_poll_asked_for() { return std::exchange(poll_asked_for_, kNever); }
  void answer(Outcome outcome) {
    outcome_ = std::move(outcome);
    resume();
  }
  void resume() {
    wants_line_ = false;
    wake_at_ = kNever;
    std::exchange(job_, {}).resume();
  }

 private:
  const Clock& clock_;
  Instant* next_look_;
  std::coroutine_handle<> job_;
  bool wants_line_ = false;
  Instant wake_at_ = kNever;
  Request request_;
  Repeat repeat_ = Repeat::allowed;
  Instant expires_ = kNever;
  std::optional<Endpoint> detour_;
  Outcome outcome_;
  uint64_t silences_ = 0;
  Instant poll_asked_for_ = kNever;
};

}  // namespace penstock
