// Modbus ASCII: hex digits between a colon and the end of a line, with an LRC.
#include <algorithm>

#include "protocol/hex.h"
#include "protocol/modbus_pdu.h"

namespace penstock {
namespace {

/// The colon, the LRC and the end of the line come on top.
size_t ascii_length(size_t body_length) { return 2 * body_length + 5; }

Bytes leading_hex(ByteView text) {
  Bytes bytes;
  for (; text.size() >= 2 && bytes.size() <= kLongestBody; text = text.subspan(2)) {
    const auto byte = parse_hex(text.first(2));
    if (!byte) break;
    bytes.push_back(static_cast<uint8_t>(*byte));
  }
  return bytes;
}

class AsciiFraming final : public ModbusFraming {
 public:
  Bytes encode(int address, const Request& request) override {
    const Bytes body = modbus_body(address, request);
    Bytes frame{':'};
    for (const uint8_t byte : body) put_hex(frame, byte, 2);
    put_hex(frame, negated_sum(body), 2);
    frame.push_back('\r');
    frame.push_back('\n');
    return frame;
  }

  Frame decode(ByteView bytes, int address, const Request& request) override {
    if (bytes[0] != ':') return {};
    Bytes body = leading_hex(bytes.subspan(1));
    const size_t at = 1 + 2 * body.size();
    if (at + 2 > bytes.size()) return {Frame::Kind::partial};
    if (bytes[at] != '\r' || bytes[at + 1] != '\n' || body.empty() || negated_sum(body) != 0) {
      return {may_answer(body, address, request) ? Frame::Kind::damaged : Frame::Kind::noise};
    }
    body.pop_back();
    return Frame::sound(at + 2, modbus_outcome(body, address, request));
  }

  std::string mismatch(ByteView bytes, int address, const Request& request) override {
    const ByteView frame(std::ranges::find(bytes, ':'), bytes.end());
    if (frame.empty() || decode(frame, address, request).kind != Frame::Kind::foreign) return {};
    const Bytes body = leading_hex(frame.subspan(1));
    return modbus_mismatch(ByteView(body).first(body.size() - 1), address, request);
  }

  [[nodiscard]] size_t reply_bytes(const Request& request) const override {
    return ascii_length(modbus_reply_length(request));
  }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& request) const override {
    return time_on_wire(endpoint, ascii_length(modbus_body(1, request).size()) + reply_bytes(request));
  }
};

}  // namespace

std::unique_ptr<Exchanger> make_modbus_ascii_exchanger() { return std::make_unique<AsciiFraming>(); }

}  // namespace penstock
