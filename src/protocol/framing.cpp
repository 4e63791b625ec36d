#include "protocol/framing.h"

#include <fmt/format.h>

#include <algorithm>

namespace penstock {
namespace {

struct Search {
  std::optional<Outcome> answer;
  size_t offset = 0;
  size_t length = 0;
  /// The answer may be a part of another frame that is still arriving.
  bool doubtful = false;
  /// An answer seems to be on its way.
  bool partial = false;
  bool damaged = false;
  size_t foreign_bytes = 0;
};

/// Looks for the answer among noise and other frames. With `complete`, no more bytes will come.
Search find_answer(Framing& framing, ByteView bytes, int address, const Request& request, bool complete) {
  Search search;
  while (search.offset < bytes.size()) {
    Frame frame = framing.decode(bytes.subspan(search.offset), address, request);
    switch (frame.kind) {
      case Frame::Kind::answer:
        search.answer = std::move(frame.outcome);
        search.length = frame.length;
        return search;
      case Frame::Kind::foreign:
        search.foreign_bytes += frame.length;
        search.offset += frame.length;
        continue;
      case Frame::Kind::partial:
        search.partial = true;
        if (!complete) return search;
        break;
      case Frame::Kind::partial_foreign: search.doubtful = !complete; break;
      case Frame::Kind::damaged: search.damaged = true; break;
      case Frame::Kind::noise: break;
    }
    ++search.offset;
  }
  return search;
}

std::string meaning_of(const Outcome& outcome) {
  if (!outcome) return outcome.error().detail;
  return outcome->empty() ? "acknowledged" : fmt::format("data {:04X}", fmt::join(*outcome, " "));
}

}  // namespace

std::string describe_mismatch(std::string_view what, size_t found, size_t expected) {
  return fmt::format("the reply has {} {}, where {} was expected", what, found, expected);
}

Outcome Framing::exchange(Transceiver& transceiver, const Endpoint& endpoint, const Request& request) {
  if (std::string why = objection(endpoint.address, request); !why.empty())
    return tl::unexpected(Fault{.kind = FaultKind::port_down, .detail = std::move(why), .may_have_acted = false});
  const Bytes frame = encode(endpoint.address, request);
  if (frame.empty()) {
    return tl::unexpected(
        Fault{.kind = FaultKind::port_down, .detail = "the request is too long", .may_have_acted = false});
  }
  if (const auto sent = transceiver.send(endpoint, frame, &request); !sent) return transceiver.discard(sent.error());
  return await_answer(transceiver, endpoint, request, frame);
}

Outcome Framing::await_answer(Transceiver& transceiver, const Endpoint& endpoint, const Request& request,
                              const Bytes& frame) {
  Line& line = transceiver.line();
  const Bytes& received = transceiver.received();
  // Any other request that comes back is an echo, and some of those would pass as a reply.
  const bool watch_for_echo = !is_mirrored(request) && !line.echoes();
  const Instant start_by = transceiver.sent_at() + endpoint.timeout;
  Instant deadline = start_by;
  Search search;
  for (bool complete = false; !complete;) {
    const auto heard = transceiver.receive(deadline);
    // A server may hang up as soon as it has answered.
    if (!heard && (received.empty() || !line.lost_a_working_connection() || heard.error().kind != FaultKind::port_down))
      return transceiver.discard(heard.error());
    complete = !heard.value_or(false);
    if (watch_for_echo && !std::ranges::search(received, frame).empty()) {
      // The instrument's reply is still to come: let it pass.
      if (complete || line.now() >= start_by) return transceiver.discard(kEchoFault);
      deadline = start_by;
      continue;
    }

    search = find_answer(*this, received, endpoint.address, request, complete);
    const ByteView answer = ByteView(received).subspan(search.offset, search.length);
    const bool may_be_echo =
        watch_for_echo && answer.size() < frame.size() && std::equal(answer.begin(), answer.end(), frame.begin());
    if (search.answer && (complete || !(search.doubtful || may_be_echo))) {
      line.count_stray(received.size() - search.length);
      if (transceiver.traces())
        transceiver.trace_received(transceiver.has_secrets() ? answer : received, meaning_of(*search.answer));
      return *std::move(search.answer);
    }
    const Instant patient = end_of_patience(endpoint, reply_bytes(request), start_by, line.last_byte_at());
    if (search.answer || (search.damaged && !search.partial)) {
      deadline = std::min(patient, line.last_byte_at() + settle_time(endpoint));
    } else {
      deadline = search.partial ? patient : start_by;
    }
  }
  const size_t noise = received.size() - search.foreign_bytes;
  if (noise > kMostNoise + reply_bytes(request)) return transceiver.discard(kBabbleFault);
  // A byte or two is a driver switching on, not a reply.
  Fault fault = search.damaged || noise > 2 ? kGarbledFault : kSilenceFault;
  if (std::string cause = received.empty() ? "" : mismatch(received, endpoint.address, request); !cause.empty())
    fault.detail = std::move(cause);
  return transceiver.discard(std::move(fault));
}

}  // namespace penstock
