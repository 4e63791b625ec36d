#include "protocol/master.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "model/jenco_pages.h"
#include "protocol/modbus_framings.h"
#include "protocol/modbus_pdu.h"
#include "protocol/shinko_framing.h"

namespace penstock {
namespace {

/// Longer than the 16 ms between a USB adapter's lumps: after this, what was being sent has ended.
constexpr Duration kSettle = 25ms;
/// A reply that has begun may pause this long, however short the time-out.
constexpr Duration kLongestPause = 100ms;
/// Twice the longest frame. More than this in one exchange is babble.
constexpr size_t kMostReceived = 1026;
/// More noise than this in an unanswered exchange is not a garbled reply.
constexpr size_t kMostNoise = 64;

constexpr uint8_t kJencoAddressBit = 0x80;
constexpr uint8_t kJencoAck = 0x06;

const Fault kEchoFault{FaultKind::echo, "the request came back as an echo; set echo: true on this port"};
const Fault kSilenceFault{FaultKind::timeout, "no reply; check power, wiring (A and B), address, baud rate and parity"};
const Fault kGarbledFault{
    FaultKind::corrupt,
    "garbled reply; check baud rate, parity and termination, and that no two devices share the address"};
const Fault kBabbleFault{FaultKind::babble,
                         "the line is full of noise; is a device stuck sending, or a second master on it?"};

Duration settle_time(const Endpoint& endpoint) { return kSettle + endpoint.serial.t35(); }

size_t reply_bytes(Protocol protocol, const Request& request) {
  switch (protocol) {
    case Protocol::modbus_ascii: return 2 * modbus_reply_length(request) + 5;
    case Protocol::shinko: return request.changes_instrument() ? 5 : 15;
    case Protocol::jenco: return request.count + 1U;
    default: return modbus_reply_length(request) + 2;
  }
}

size_t request_bytes(Protocol protocol, const Request& request) {
  switch (protocol) {
    case Protocol::modbus_ascii: return 2 * modbus_body(1, request).size() + 5;
    case Protocol::shinko: return request.changes_instrument() ? 15 : 11;
    case Protocol::jenco: return 2;
    default: return modbus_body(1, request).size() + 2;
  }
}

/// When to stop waiting for a reply that has begun: it may pause, but not drip for ever.
Instant patience(const Endpoint& endpoint, const Request& request, Instant start_by, Instant last_byte) {
  const Duration pause = std::max(endpoint.timeout, kLongestPause);
  const Duration whole = endpoint.serial.character_time() * static_cast<int>(reply_bytes(endpoint.protocol, request));
  return std::min(std::max(start_by, last_byte + pause), start_by + 2 * whole + pause);
}

/// What an unbiased line shows when a driver switches on or off.
bool is_glitch(uint8_t byte) { return byte == 0x00 || byte == 0xFF; }

/// Drops a glitch from either end of a Jenco reply that is too long, but only where no data can be such a byte.
ByteView without_glitches(ByteView reply, const Request& request) {
  const bool begins_with_text = request.start <= jenco::kTemperaturePage;
  if (begins_with_text && !reply.empty() && is_glitch(reply.front())) reply = reply.subspan(1);
  if (reply.size() != request.count + 1U || !is_glitch(reply.back())) return reply;
  // Page 0 ends in flags, among which exactly one gives the place of the decimal point.
  constexpr unsigned kDecimalPointBits = 0x38;
  const bool ends_there =
      request.start != jenco::kReadingPage || std::has_single_bit(reply[request.count - 1U] & kDecimalPointBits);
  return ends_there ? reply.first(request.count) : reply;
}

std::string meaning_of(const Outcome& outcome) {
  if (!outcome) return outcome.error().detail;
  return outcome->empty() ? "acknowledged" : fmt::format("data {:04X}", fmt::join(*outcome, " "));
}

}  // namespace

Duration wire_time(const Endpoint& endpoint, const Request& request) {
  if (endpoint.protocol == Protocol::modbus_tcp) return endpoint.gap;
  const size_t bytes = request_bytes(endpoint.protocol, request) + reply_bytes(endpoint.protocol, request);
  const Duration sending = endpoint.serial.character_time() * static_cast<int>(bytes);
  const Duration before = std::max(endpoint.serial.t35(), endpoint.gap);
  if (endpoint.protocol == Protocol::jenco) return sending + before + endpoint.serial.t35() + settle_time(endpoint);
  return sending + before + (endpoint.protocol == Protocol::modbus_rtu ? endpoint.serial.t35() : 0s);
}

Exchange Master::exchange(const Endpoint& endpoint, const Request& request) {
  reply_time_ = 0s;
  Outcome outcome =
      endpoint.protocol == Protocol::jenco ? exchange_jenco(endpoint, request) : exchange_frames(endpoint, request);
  return {std::move(outcome), reply_time_};
}

Framing& Master::framing_of(Protocol protocol) {
  auto& framing = framings_.at(static_cast<size_t>(protocol));
  if (framing) return *framing;
  switch (protocol) {
    case Protocol::modbus_ascii: return *(framing = std::make_unique<AsciiFraming>());
    case Protocol::modbus_tcp: return *(framing = std::make_unique<TcpFraming>());
    case Protocol::shinko: return *(framing = std::make_unique<ShinkoFraming>());
    default: return *(framing = std::make_unique<RtuFraming>());
  }
}

Attempt<void> Master::send(const Endpoint& endpoint, ByteView frame, const Request* meaning) {
  received_.clear();
  const auto sent = line_.send(endpoint, frame);
  if (tracer_ && (sent || sent.error().may_have_acted)) {
    tracer_({TraceEvent::Direction::sent, line_.now(), frame,
             fmt::format("address {}: {}", endpoint.address, meaning != nullptr ? to_string(*meaning) : "select")});
  }
  if (!sent) return tl::unexpected(sent.error());
  sent_at_ = *sent;
  return {};
}

Attempt<bool> Master::receive(Instant deadline) {
  const bool first = received_.empty();
  auto heard = line_.receive(received_, deadline);
  if (first && !received_.empty()) reply_time_ = std::max<Duration>(line_.last_byte_at() - sent_at_, 0s);
  return heard;
}

void Master::trace_received(ByteView bytes, std::string meaning) {
  tracer_({TraceEvent::Direction::received, line_.now(), bytes, std::move(meaning)});
}

tl::unexpected<Fault> Master::discard(Fault fault) {
  line_.count_stray(received_.size());
  if (tracer_ && has_secrets_ && !received_.empty()) {
    trace_received({}, fmt::format("{} bytes, not shown: {}", received_.size(), fault.detail));
  } else if (tracer_) {
    trace_received(received_, fault.detail);
  }
  return tl::unexpected(std::move(fault));
}

Outcome Master::exchange_frames(const Endpoint& endpoint, const Request& request) {
  const Bytes frame = framing_of(endpoint.protocol).encode(endpoint.address, request);
  if (frame.empty()) {
    return tl::unexpected(
        Fault{.kind = FaultKind::port_down, .detail = "the request is too long", .may_have_acted = false});
  }
  if (const auto sent = send(endpoint, frame, &request); !sent) return discard(sent.error());
  return await_answer(endpoint, request, frame);
}

Outcome Master::await_answer(const Endpoint& endpoint, const Request& request, const Bytes& frame) {
  Framing& framing = framing_of(endpoint.protocol);
  // Modbus acknowledges a single write with its very bytes. Any other request that comes back is an echo, and
  // some of those would pass as a reply.
  const bool mirrored = endpoint.protocol != Protocol::shinko &&
                        (request.function == Function::write_coil || request.function == Function::write_register);
  const bool watch_for_echo = !mirrored && !line_.echoes();
  const Instant start_by = sent_at_ + endpoint.timeout;
  Instant deadline = start_by;
  Search search;
  for (bool complete = false; !complete;) {
    const auto heard = receive(deadline);
    if (!heard) return discard(heard.error());
    if (received_.size() > kMostReceived) return discard(kBabbleFault);
    complete = !*heard;
    if (watch_for_echo && !std::ranges::search(received_, frame).empty()) {
      // The instrument's reply is still to come: let it pass.
      if (complete || line_.now() >= start_by) return discard(kEchoFault);
      deadline = start_by;
      continue;
    }

    search = find_answer(framing, received_, endpoint.address, request, complete);
    const ByteView answer = ByteView(received_).subspan(search.offset, search.length);
    const bool may_be_echo =
        watch_for_echo && answer.size() < frame.size() && std::equal(answer.begin(), answer.end(), frame.begin());
    if (search.answer && (complete || !(search.doubtful || may_be_echo))) {
      line_.count_stray(received_.size() - search.length);
      if (tracer_) trace_received(has_secrets_ ? answer : received_, meaning_of(*search.answer));
      return *std::move(search.answer);
    }
    const Instant patient = patience(endpoint, request, start_by, line_.last_byte_at());
    if (search.answer || (search.damaged && !search.partial)) {
      deadline = std::min(patient, line_.last_byte_at() + settle_time(endpoint));
    } else {
      deadline = search.partial ? patient : start_by;
    }
  }
  const size_t noise = received_.size() - search.foreign_bytes;
  if (noise > kMostNoise + reply_bytes(endpoint.protocol, request)) return discard(kBabbleFault);
  // A byte or two is a driver switching on, not a reply.
  return discard(search.damaged || noise > 2 ? kGarbledFault : kSilenceFault);
}

Attempt<void> Master::select_jenco(const Endpoint& endpoint) {
  const std::array address{static_cast<uint8_t>(kJencoAddressBit | endpoint.address)};
  if (const auto sent = send(endpoint, address, nullptr); !sent) return discard(sent.error());
  for (;;) {
    const auto heard = receive(sent_at_ + endpoint.timeout);
    if (!heard) return discard(heard.error());
    if (received_.size() > kMostReceived) return discard(kBabbleFault);
    const auto glitches = static_cast<size_t>(std::ranges::count_if(received_, is_glitch));
    if (received_.size() == glitches + 1 && std::ranges::count(received_, kJencoAck) == 1) {
      line_.count_stray(glitches);
      if (tracer_) trace_received(received_, "acknowledged");
      return {};
    }
    if (*heard) continue;
    if (!received_.empty() && received_.size() <= 2 && received_[0] == address[0]) return discard(kEchoFault);
    return discard(received_.size() == glitches    ? kSilenceFault
                   : received_.size() > kMostNoise ? kBabbleFault
                                                   : kGarbledFault);
  }
}

Outcome Master::exchange_jenco(const Endpoint& endpoint, const Request& request) {
  if (auto selected = select_jenco(endpoint); !selected) {
    selected.error().may_have_acted = false;
    return tl::unexpected(selected.error());
  }
  // The meter waits for this byte, so the port's gap does not apply within the exchange.
  Endpoint selected = endpoint;
  selected.gap = 0s;
  const std::array command{static_cast<uint8_t>(request.start)};
  if (const auto sent = send(selected, command, &request); !sent) return discard(sent.error());

  // Length is half of the only check there is, so listen on for a byte too many.
  const Instant start_by = sent_at_ + endpoint.timeout;
  for (Instant deadline = start_by;;) {
    const auto heard = receive(deadline);
    if (!heard) return discard(heard.error());
    if (received_.size() > kMostReceived) return discard(kBabbleFault);
    if (!*heard) break;
    const Instant patient = patience(endpoint, request, start_by, line_.last_byte_at());
    const Instant settled = line_.last_byte_at() + settle_time(endpoint);
    deadline = without_glitches(received_, request).size() < request.count
                   ? patient
                   : std::min(settled, patient + settle_time(endpoint));
  }
  const ByteView data = without_glitches(received_, request);
  Words reply(data.begin(), data.end());
  if (!jenco::is_sound(request.start, reply)) return discard(reply.empty() ? kSilenceFault : kGarbledFault);
  line_.count_stray(received_.size() - reply.size());
  jenco::hide_password(request.start, reply);
  if (tracer_) trace_received(Bytes(reply.begin(), reply.end()), fmt::format("{} bytes", reply.size()));
  return reply;
}

}  // namespace penstock
