// One simulated device: an instrument behind its protocol, with its faults.
#pragma once

#include <deque>

#include "sim/fault.h"
#include "sim/framing.h"
#include "sim/profile/any_model.h"

namespace penstock::sim {

/// Bytes that go out without a pause.
struct Burst {
  Time start;
  Bytes bytes;
  /// Zero sends them all at once.
  Span character_time{};
  /// Silence after the burst that went before.
  Span pause{};
};

/// Bytes from the master, as they reach an instrument.
struct Arrival {
  Bytes bytes;
  Time time;
  /// Unknown behind a serial device server.
  std::optional<int> baud;
  /// Since the line's last byte.
  Span silence = Span::max();
  bool paced = false;
};

struct Counts {
  int64_t requests = 0;
  int64_t replies = 0;
  int64_t refusals = 0;
  int64_t too_soon = 0;
  int64_t faults = 0;
};

struct WriteRecord {
  Time time;
  Request request;
};

/// An instrument on a line: its framing, its faults, and a record of what it was asked.
class Device {
 public:
  Device(std::string device_name, Playable playable);

  /// The keys of the `set` command. A device that is being `created` also takes its protocol.
  Outcome<> configure(Options& options, bool created = false);
  std::vector<Burst> hear(const Arrival& arrival);
  /// Applies late writes that are due, and lets procedures run on.
  void advance(Time now);

  std::string name;
  ModelFacts model;
  std::unique_ptr<Instrument> instrument;
  bool on = true;
  bool babbling = false;
  std::vector<Fault> faults;
  /// What reads give, whatever the instrument holds.
  Cells forced;

  Counts counts;
  /// Requests by their first register or command.
  std::map<int, int64_t> reads;
  /// The latest writes and key presses that took effect.
  std::deque<WriteRecord> writes;

 private:
  using Strikes = std::map<Fault::Kind, Fault*>;

  void answer(const Request& request, const Arrival& arrival, std::vector<Burst>& bursts);
  Response respond(const Request& request, const Strikes& strikes, Time now);
  Response execute(const Request& request, Time now);
  Bytes frame(Request request, Response response, const Strikes& strikes) const;
  [[nodiscard]] Bytes stray_frame(Request request, Response response) const;

  std::unique_ptr<Framing> framing_;
  Span turnaround_ = 5ms;
  Span min_silence_{};
  /// Zero for one that never sleeps.
  Span sleeps_after_{};
  Time asked_at_ = Time::min();
  std::multimap<Time, Request> late_writes_;
  /// A reply that goes out just before the next one.
  Bytes withheld_;
};

}  // namespace penstock::sim
