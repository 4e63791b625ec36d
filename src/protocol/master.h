#pragma once

#include <array>
#include <functional>
#include <memory>

#include "line/line.h"
#include "protocol/framing.h"

namespace penstock {

struct TraceEvent {
  enum class Direction { sent, received };
  Direction direction = Direction::sent;
  Instant at;
  /// Empty where the bytes could hold a Jenco meter's password.
  ByteView bytes;
  std::string meaning;
};
using Tracer = std::function<void(const TraceEvent&)>;

struct Exchange {
  Outcome outcome;
  /// From the end of the request to the start of the reply.
  Duration reply_time{};
};

/// One request and one checked reply, in any protocol. Retries, and waiting out a late reply, are the scheduler's.
class Master {
 public:
  /// `has_secrets` keeps bytes that are not understood out of the trace: they could be a late page with a password.
  explicit Master(Line& line, Tracer tracer = {}, bool has_secrets = false)
      : line_(line), tracer_(std::move(tracer)), has_secrets_(has_secrets) {}

  [[nodiscard]] bool traces() const { return static_cast<bool>(tracer_); }
  void set_tracer(Tracer tracer) { tracer_ = std::move(tracer); }

  Exchange exchange(const Endpoint& endpoint, const Request& request);

 private:
  Framing& framing_of(Protocol protocol);
  Outcome exchange_frames(const Endpoint& endpoint, const Request& request);
  Outcome await_answer(const Endpoint& endpoint, const Request& request, const Bytes& frame);
  Outcome exchange_jenco(const Endpoint& endpoint, const Request& request);
  Attempt<void> select_jenco(const Endpoint& endpoint);

  Attempt<void> send(const Endpoint& endpoint, ByteView frame, const Request* meaning);
  Attempt<bool> receive(Instant deadline);
  /// Counts and traces what was received as useless.
  tl::unexpected<Fault> discard(Fault fault);
  void trace_received(ByteView bytes, std::string meaning);

  Line& line_;
  Tracer tracer_;
  bool has_secrets_;
  std::array<std::unique_ptr<Framing>, kProtocols.size()> framings_;
  Bytes received_;
  Instant sent_at_;
  Duration reply_time_{};
};

/// The time that a request and its reply take on the wire, silences included, when the instrument answers at once.
Duration wire_time(const Endpoint& endpoint, const Request& request);

}  // namespace penstock
