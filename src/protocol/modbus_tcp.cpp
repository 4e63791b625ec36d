// Modbus TCP: numbered frames with no checksum.
#include "protocol/modbus_library.h"
#include "protocol/modbus_pdu.h"

namespace penstock {
namespace {

/// Transaction, protocol and length.
constexpr size_t kTcpPrefix = 6;

bool begins_tcp_frame(ByteView bytes) {
  return bytes.size() >= kTcpPrefix && bytes[2] == 0 && bytes[3] == 0 && bytes[4] == 0 && bytes[5] >= kShortestBody;
}

class TcpFraming final : public ModbusFraming {
 public:
  Bytes encode(int address, const Request& request) override {
    Bytes frame = library_.frame(modbus_body(address, request));
    if (frame.empty()) return frame;
    // libmodbus gives every raw request transaction 0, which would let a late reply pass.
    ++transaction_;
    frame[0] = static_cast<uint8_t>(transaction_ >> 8);
    frame[1] = static_cast<uint8_t>(transaction_);
    return frame;
  }

  Frame decode(ByteView bytes, int address, const Request& request) override {
    if (bytes.size() < kTcpPrefix) return {Frame::Kind::partial};
    if (!begins_tcp_frame(bytes)) return {};
    const bool ours = (bytes[0] << 8 | bytes[1]) == transaction_;
    const size_t length = kTcpPrefix + bytes[5];
    if (bytes.size() < length) return {ours ? Frame::Kind::partial : Frame::Kind::partial_foreign};
    if (!ours) return {Frame::Kind::foreign, length};
    // There is no checksum. A frame that was cut short takes its end from the next one, whose rest is then left over.
    if (bytes.size() > length + 1 && !begins_tcp_frame(bytes.subspan(length))) return {Frame::Kind::damaged};
    auto outcome = modbus_outcome(bytes.subspan(kTcpPrefix, bytes[5]), address, request);
    return outcome ? Frame::sound(length, std::move(outcome)) : Frame{Frame::Kind::damaged};
  }

  /// On the serial line behind a gateway, which is what takes the time.
  [[nodiscard]] size_t reply_bytes(const Request& request) const override { return modbus_reply_length(request) + 2; }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& /*request*/) const override {
    return endpoint.gap;
  }

 private:
  ModbusLibrary library_{ModbusLibrary::Mode::tcp};
  uint16_t transaction_ = 0;
};

}  // namespace

std::unique_ptr<Exchanger> make_modbus_tcp_exchanger() { return std::make_unique<TcpFraming>(); }

}  // namespace penstock
