// Modbus TCP: numbered frames with no checksum.
#include "protocol/modbus_library.h"
#include "protocol/modbus_pdu.h"

namespace penstock {
namespace {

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
    if (!outcome) return {Frame::Kind::damaged};
    if (address == 0 && outcome->has_value()) unit_0_is_one_instrument_ = true;
    return Frame::sound(length, std::move(outcome));
  }

  /// A gateway to a serial line broadcasts what is sent to unit 0, and then no read is answered.
  [[nodiscard]] std::string objection(int address, const Request& request) const override {
    if (address != 0 || unit_0_is_one_instrument_ || !request.changes_instrument()) return {};
    return "unit 0 has answered no read, so a write to it might reach every instrument behind the server";
  }

  std::string mismatch(ByteView bytes, int address, const Request& request) override {
    constexpr std::string_view kFaultyServer = "; the server does not keep to Modbus TCP";
    if (!begins_tcp_frame(bytes) && ModbusLibrary(ModbusLibrary::Mode::rtu).is_sound_rtu(bytes))
      return "the reply is Modbus RTU, not Modbus TCP; set protocol: modbus-rtu";
    if (bytes.size() < kTcpPrefix + kShortestBody) return {};
    const auto word = [bytes](size_t at) { return static_cast<size_t>(bytes[at] << 8 | bytes[at + 1]); };
    if (word(0) != transaction_) {
      if (!begins_tcp_frame(bytes)) return {};
      return describe_mismatch("transaction id", word(0), transaction_) + "; raise timeout if it is a late one";
    }
    if (word(2) != 0) return describe_mismatch("protocol id", word(2), 0).append(kFaultyServer);
    const ByteView body = bytes.subspan(kTcpPrefix);
    if (word(4) != body.size()) return describe_mismatch("length field", word(4), body.size()).append(kFaultyServer);
    return modbus_mismatch(body, address, request, "unit");
  }

  /// On the serial line behind a gateway, which is what takes the time.
  [[nodiscard]] size_t reply_bytes(const Request& request) const override { return modbus_reply_length(request) + 2; }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& /*request*/) const override {
    return endpoint.gap;
  }

 private:
  ModbusLibrary library_{ModbusLibrary::Mode::tcp};
  uint16_t transaction_ = 0;
  bool unit_0_is_one_instrument_ = false;
};

}  // namespace

std::unique_ptr<Exchanger> make_modbus_tcp_exchanger() { return std::make_unique<TcpFraming>(); }

}  // namespace penstock
