// One request and one checked reply, in any protocol. Retries, and waiting out a late reply, are the scheduler's.
#pragma once

#include "protocol/exchanger.h"

namespace penstock {

struct TimedOutcome {
  Outcome outcome;
  /// From the end of the request to the start of the reply.
  Duration reply_time{};
};

class Master {
 public:
  /// `has_secrets` keeps bytes that are not understood out of the trace: they could be a late page with a password.
  explicit Master(Line& line, Tracer tracer = {}, bool has_secrets = false)
      : transceiver_(line, std::move(tracer), has_secrets) {}

  [[nodiscard]] bool traces() const { return transceiver_.traces(); }
  void set_tracer(Tracer tracer) { transceiver_.set_tracer(std::move(tracer)); }

  TimedOutcome exchange(const Endpoint& endpoint, const Request& request);

 private:
  Transceiver transceiver_;
  bool ever_answered_ = false;
  /// By protocol, each made when it is first needed.
  std::array<std::unique_ptr<Exchanger>, kProtocols.size()> exchangers_;
};

/// The time that a request and its reply take on the wire, silences included, when the instrument answers at once.
Duration wire_time(const Endpoint& endpoint, const Request& request);

}  // namespace penstock
