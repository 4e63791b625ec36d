// Jenco's protocol: an address byte and its acknowledgement, then a command byte and a page with no checksum.
#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "model/jenco_pages.h"
#include "protocol/framing.h"

namespace penstock {
namespace {

constexpr uint8_t kJencoAddressBit = 0x80;
constexpr uint8_t kJencoAck = 0x06;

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

Attempt<void> select_meter(Transceiver& transceiver, const Endpoint& endpoint) {
  const Bytes& received = transceiver.received();
  const std::array address{static_cast<uint8_t>(kJencoAddressBit | endpoint.address)};
  if (const auto sent = transceiver.send(endpoint, address, nullptr); !sent) return transceiver.discard(sent.error());
  for (;;) {
    const auto heard = transceiver.receive(transceiver.sent_at() + endpoint.timeout);
    if (!heard) return transceiver.discard(heard.error());
    const auto glitches = static_cast<size_t>(std::ranges::count_if(received, is_glitch));
    if (received.size() == glitches + 1 && std::ranges::count(received, kJencoAck) == 1) {
      transceiver.line().count_stray(glitches);
      if (transceiver.traces()) transceiver.trace_received(received, "acknowledged");
      return {};
    }
    if (*heard) continue;
    if (!received.empty() && received.size() <= 2 && received[0] == address[0]) return transceiver.discard(kEchoFault);
    return transceiver.discard(received.size() == glitches    ? kSilenceFault
                               : received.size() > kMostNoise ? kBabbleFault
                                                              : kGarbledFault);
  }
}

Fault unsound_page(size_t length, const Request& request) {
  if (length == 0) return kSilenceFault;
  if (length == request.count) return kGarbledFault;
  return {FaultKind::corrupt,
          describe_mismatch("length", length, request.count) + "; check the model, and the line for noise"};
}

class JencoExchanger final : public Exchanger {
 public:
  Outcome exchange(Transceiver& transceiver, const Endpoint& endpoint, const Request& request) override {
    const Bytes& received = transceiver.received();
    if (auto selected = select_meter(transceiver, endpoint); !selected) {
      selected.error().may_have_acted = false;
      return tl::unexpected(selected.error());
    }
    // The meter waits for this byte, so the port's gap does not apply within the exchange.
    Endpoint selected = endpoint;
    selected.gap = 0s;
    const std::array command{static_cast<uint8_t>(request.start)};
    if (const auto sent = transceiver.send(selected, command, &request); !sent)
      return transceiver.discard(sent.error());

    // Length is half of the only check there is, so listen on for a byte too many.
    const Instant start_by = transceiver.sent_at() + endpoint.timeout;
    for (Instant deadline = start_by;;) {
      const auto heard = transceiver.receive(deadline);
      if (!heard) return transceiver.discard(heard.error());
      if (!*heard) break;
      const Instant patient =
          end_of_patience(endpoint, request.count + 1U, start_by, transceiver.line().last_byte_at());
      const Instant settled = transceiver.line().last_byte_at() + settle_time(endpoint);
      deadline = without_glitches(received, request).size() < request.count
                     ? patient
                     : std::min(settled, patient + settle_time(endpoint));
    }
    const ByteView data = without_glitches(received, request);
    Words reply(data.begin(), data.end());
    if (!jenco::is_sound(request.start, reply)) return transceiver.discard(unsound_page(reply.size(), request));
    transceiver.line().count_stray(received.size() - reply.size());
    jenco::hide_password(request.start, reply);
    if (transceiver.traces())
      transceiver.trace_received(Bytes(reply.begin(), reply.end()), fmt::format("{} bytes", reply.size()));
    return reply;
  }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& request) const override {
    // The address, its acknowledgement and the command come before the page.
    return time_on_wire(endpoint, request.count + 3U) + endpoint.serial.t35() + settle_time(endpoint);
  }
};

}  // namespace

std::unique_ptr<Exchanger> make_jenco_exchanger() { return std::make_unique<JencoExchanger>(); }

}  // namespace penstock
