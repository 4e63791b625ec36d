#include "protocol/transceiver.h"

#include <fmt/format.h>

namespace penstock {
namespace {

/// Longer than the 16 ms between a USB adapter's lumps.
constexpr Duration kSettle = 25ms;
/// A reply that has begun may pause this long, however short the time-out.
constexpr Duration kLongestPause = 100ms;

}  // namespace

Duration settle_time(const Endpoint& endpoint) { return kSettle + endpoint.serial.t35(); }

Instant end_of_patience(const Endpoint& endpoint, size_t reply_bytes, Instant start_by, Instant last_byte) {
  const Duration pause = std::max(endpoint.timeout, kLongestPause);
  const Duration whole = endpoint.serial.character_time() * static_cast<int>(reply_bytes);
  return std::min(std::max(start_by, last_byte + pause), start_by + 2 * whole + pause);
}

Duration time_on_wire(const Endpoint& endpoint, size_t bytes) {
  return endpoint.serial.character_time() * static_cast<int>(bytes) + std::max(endpoint.serial.t35(), endpoint.gap);
}

Attempt<void> Transceiver::send(const Endpoint& endpoint, ByteView frame, const Request* meaning) {
  received_.clear();
  const auto sent = line_.send(endpoint, frame);
  sent_secret_ = meaning != nullptr && meaning->is_secret;
  if (tracer_ && (sent || sent.error().may_have_acted)) {
    tracer_({TraceEvent::Direction::sent, line_.now(), sent_secret_ ? ByteView() : frame,
             fmt::format("address {}: {}", endpoint.address, meaning != nullptr ? to_string(*meaning) : "select")});
  }
  if (!sent) return tl::unexpected(sent.error());
  sent_at_ = *sent;
  return {};
}

Attempt<bool> Transceiver::receive(Instant deadline) {
  const bool first = received_.empty();
  auto heard = line_.receive(received_, deadline);
  if (first && !received_.empty()) reply_time_ = std::max<Duration>(line_.last_byte_at() - sent_at_, 0s);
  if (heard && received_.size() > kMostReceived) return tl::unexpected(kBabbleFault);
  return heard;
}

void Transceiver::trace_received(ByteView bytes, std::string meaning) {
  tracer_({TraceEvent::Direction::received, line_.now(), sent_secret_ ? ByteView() : bytes, std::move(meaning)});
}

tl::unexpected<Fault> Transceiver::discard(Fault fault) {
  line_.count_stray(received_.size());
  if (tracer_ && has_secrets_ && !received_.empty()) {
    trace_received({}, fmt::format("{} bytes, not shown: {}", received_.size(), fault.detail));
  } else if (tracer_) {
    trace_received(received_, fault.detail);
  }
  return tl::unexpected(std::move(fault));
}

}  // namespace penstock
