// Modbus RTU: binary frames with a CRC.
#include <algorithm>
#include <map>

#include "protocol/modbus_library.h"
#include "protocol/modbus_pdu.h"

namespace penstock {
namespace {

constexpr size_t kMostFramedReads = 1024;

/// The length of the reply body that begins with these three bytes. Zero when none can.
size_t rtu_body_length(ByteView start, int address) {
  const int function = start[1] & 0x7F;
  const bool reads = function >= 1 && function <= 4;
  const bool writes = function == 5 || function == 6 || function == 15 || function == 16;
  if (start[0] == 0 || (start[0] > kHighestModbusAddress && start[0] != address) || !(reads || writes)) return 0;
  if (function != start[1]) return kShortestBody;
  if (writes) return 6;
  return start[2] == 0 || kShortestBody + start[2] > kLongestBody ? 0 : kShortestBody + start[2];
}

class RtuFraming final : public ModbusFraming {
 public:
  Bytes encode(int address, const Request& request) override {
    if (request.changes_instrument()) return library_.frame(modbus_body(address, request));
    if (framed_reads_.size() >= kMostFramedReads) framed_reads_.clear();
    Bytes& frame = framed_reads_[{address, request.function, request.start, request.count}];
    if (frame.empty()) frame = library_.frame(modbus_body(address, request));
    return frame;
  }

  Frame decode(ByteView bytes, int address, const Request& request) override {
    const bool ours = may_answer(bytes, address, request);
    if (bytes.size() < kShortestBody) return {ours ? Frame::Kind::partial : Frame::Kind::noise};
    const bool counts_no_bytes = ours && request.is_odd && !request.is_write() && bytes[2] == 0;
    const size_t body_length =
        counts_no_bytes ? uncounted_body_length(bytes, request) : rtu_body_length(bytes, address);
    if (body_length == 0) return {};
    const size_t length = body_length + kCrcLength;
    if (bytes.size() < length) return {ours ? Frame::Kind::partial : Frame::Kind::partial_foreign};

    if (!library_.is_sound_rtu(bytes.first(length))) return {ours ? Frame::Kind::damaged : Frame::Kind::noise};
    return Frame::sound(length, modbus_outcome(bytes.first(body_length), address, request));
  }

  std::string mismatch(ByteView bytes, int address, const Request& request) override {
    if (begins_tcp_frame(bytes) && bytes.size() == kTcpPrefix + bytes[5] && !library_.is_sound_rtu(bytes))
      return "the reply is Modbus TCP, not RTU; set protocol: modbus-tcp";
    if (is_glitch(bytes.front()) && !library_.is_sound_rtu(bytes)) bytes = bytes.subspan(1);
    return library_.is_sound_rtu(bytes) ? modbus_mismatch(bytes.first(bytes.size() - kCrcLength), address, request)
                                        : "";
  }

  [[nodiscard]] size_t reply_bytes(const Request& request) const override {
    return modbus_reply_length(request) + kCrcLength;
  }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& request) const override {
    return time_on_wire(endpoint, modbus_body(1, request).size() + kCrcLength + reply_bytes(request)) +
           endpoint.serial.t35();
  }

 private:
  /// The reply to a read that is a command may count no bytes, and have its data all the same.
  size_t uncounted_body_length(ByteView bytes, const Request& request) {
    const size_t empty = kShortestBody + kCrcLength;
    if (bytes.size() < empty || library_.is_sound_rtu(bytes.first(empty))) return kShortestBody;
    return kShortestBody + 2 * std::max<size_t>(request.count, 1);
  }

  ModbusLibrary library_{ModbusLibrary::Mode::rtu};
  /// Polls repeat, so each read is framed once.
  std::map<std::tuple<int, Function, uint16_t, uint16_t>, Bytes> framed_reads_;
};

}  // namespace

std::unique_ptr<Exchanger> make_modbus_rtu_exchanger() { return std::make_unique<RtuFraming>(); }

}  // namespace penstock
