// What every protocol's exchange does on the line: it sends, gathers what comes back, times that and traces it.
#pragma once

#include <functional>
#include <utility>

#include "line/line.h"

namespace penstock {

struct TraceEvent {
  enum class Direction { sent, received };
  Direction direction = Direction::sent;
  Instant at;
  /// Empty where the bytes could hold a password.
  ByteView bytes;
  std::string meaning;
};
using Tracer = std::function<void(const TraceEvent&)>;

/// Twice the longest frame. More than this in one exchange is babble.
inline constexpr size_t kMostReceived = 1026;
/// More noise than this in an unanswered exchange is not a garbled reply.
inline constexpr size_t kMostNoise = 64;

inline const Fault kEchoFault{FaultKind::echo, "the request came back as an echo; set echo: true on this port"};
inline const Fault kSilenceFault{FaultKind::timeout,
                                 "no reply; check power, wiring (A and B), address, baud rate and parity"};
inline const Fault kGarbledFault{
    FaultKind::corrupt,
    "garbled reply; check baud rate, parity and termination, and that no two devices share the address"};
inline const Fault kBabbleFault{FaultKind::babble,
                                "the line is full of noise; is a device stuck sending, or a second master on it?"};

/// What an unbiased line shows when a driver switches on or off.
inline bool is_glitch(uint8_t byte) { return byte == 0x00 || byte == 0xFF; }

/// After so long a silence, what was being sent has ended.
Duration settle_time(const Endpoint& endpoint);
/// When to stop waiting for a reply that has begun: it may pause, but not drip for ever.
Instant end_of_patience(const Endpoint& endpoint, size_t reply_bytes, Instant start_by, Instant last_byte);
/// The time for so many bytes, and for the silence before them.
Duration time_on_wire(const Endpoint& endpoint, size_t bytes);

class Transceiver {
 public:
  Transceiver(Line& line, Tracer tracer, bool has_secrets)
      : line_(line), tracer_(std::move(tracer)), has_secrets_(has_secrets) {}

  Line& line() { return line_; }
  /// Forgets what was received. `meaning` is null for a frame that only selects an instrument.
  Attempt<void> send(const Endpoint& endpoint, ByteView frame, const Request* meaning);
  /// False when nothing came by `deadline`. Babble is a fault.
  Attempt<bool> receive(Instant deadline);
  /// Counts and traces what was received as useless.
  tl::unexpected<Fault> discard(Fault fault);

  [[nodiscard]] const Bytes& received() const { return received_; }
  [[nodiscard]] Instant sent_at() const { return sent_at_; }
  /// From the end of the last request to the start of its reply.
  Duration take_reply_time() { return std::exchange(reply_time_, {}); }

  [[nodiscard]] bool traces() const { return static_cast<bool>(tracer_); }
  [[nodiscard]] bool has_secrets() const { return has_secrets_; }
  void set_tracer(Tracer tracer) { tracer_ = std::move(tracer); }
  /// Only while it traces().
  void trace_received(ByteView bytes, std::string meaning);

 private:
  Line& line_;
  Tracer tracer_;
  bool has_secrets_;
  Bytes received_;
  /// The reply may repeat it.
  bool sent_secret_ = false;
  Instant sent_at_;
  Duration reply_time_{};
};

}  // namespace penstock
