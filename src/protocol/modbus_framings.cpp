#include "protocol/modbus_framings.h"

#include <algorithm>

#include "protocol/hex.h"
#include "protocol/modbus_pdu.h"

namespace penstock {
namespace {

constexpr size_t kCrcLength = 2;
constexpr size_t kShortestBody = 3;
constexpr size_t kLongestBody = 254;
constexpr size_t kMostFramedReads = 1024;
/// Transaction, protocol and length.
constexpr size_t kTcpPrefix = 6;

/// The length of the reply body that begins with these three bytes. Zero when none can.
size_t rtu_body_length(ByteView start) {
  const int function = start[1] & 0x7F;
  const bool reads = function >= 1 && function <= 4;
  const bool writes = function == 5 || function == 6 || function == 15 || function == 16;
  if (start[0] == 0 || start[0] > 247 || !(reads || writes)) return 0;
  if (function != start[1]) return kShortestBody;
  if (writes) return 6;
  return start[2] == 0 || kShortestBody + start[2] > kLongestBody ? 0 : kShortestBody + start[2];
}

bool begins_tcp_frame(ByteView bytes) {
  return bytes.size() >= kTcpPrefix && bytes[2] == 0 && bytes[3] == 0 && bytes[4] == 0 && bytes[5] >= kShortestBody;
}

}  // namespace

Bytes RtuFraming::encode(int address, const Request& request) {
  if (request.changes_instrument()) return library_.frame(modbus_body(address, request));
  if (framed_reads_.size() >= kMostFramedReads) framed_reads_.clear();
  Bytes& frame = framed_reads_[{address, request.function, request.start, request.count}];
  if (frame.empty()) frame = library_.frame(modbus_body(address, request));
  return frame;
}

Frame RtuFraming::decode(ByteView bytes, int address, const Request& request) {
  const bool ours = may_answer(bytes, address, request);
  if (bytes.size() < kShortestBody) return {ours ? Frame::Kind::partial : Frame::Kind::noise};
  const size_t body_length = rtu_body_length(bytes);
  if (body_length == 0) return {};
  const size_t length = body_length + kCrcLength;
  if (bytes.size() < length) return {ours ? Frame::Kind::partial : Frame::Kind::partial_foreign};

  // A frame is sound when libmodbus, given its body, makes the same bytes.
  const ByteView body = bytes.first(body_length);
  if (!std::ranges::equal(library_.frame(body), bytes.first(length))) {
    return {ours ? Frame::Kind::damaged : Frame::Kind::noise};
  }
  return Frame::sound(length, modbus_outcome(body, address, request));
}

Bytes AsciiFraming::encode(int address, const Request& request) {
  const Bytes body = modbus_body(address, request);
  Bytes frame{':'};
  for (const uint8_t byte : body) put_hex(frame, byte, 2);
  put_hex(frame, negated_sum(body), 2);
  frame.push_back('\r');
  frame.push_back('\n');
  return frame;
}

Frame AsciiFraming::decode(ByteView bytes, int address, const Request& request) {
  if (bytes[0] != ':') return {};
  Bytes body;
  size_t at = 1;
  for (; at + 2 <= bytes.size() && body.size() <= kLongestBody; at += 2) {
    const auto byte = parse_hex(bytes.subspan(at, 2));
    if (!byte) break;
    body.push_back(static_cast<uint8_t>(*byte));
  }
  if (at + 2 > bytes.size()) return {Frame::Kind::partial};
  if (bytes[at] != '\r' || bytes[at + 1] != '\n' || body.empty() || negated_sum(body) != 0) {
    return {may_answer(body, address, request) ? Frame::Kind::damaged : Frame::Kind::noise};
  }
  body.pop_back();
  return Frame::sound(at + 2, modbus_outcome(body, address, request));
}

Bytes TcpFraming::encode(int address, const Request& request) {
  Bytes frame = library_.frame(modbus_body(address, request));
  if (frame.empty()) return frame;
  // libmodbus gives every raw request transaction 0, which would let a late reply pass.
  ++transaction_;
  frame[0] = static_cast<uint8_t>(transaction_ >> 8);
  frame[1] = static_cast<uint8_t>(transaction_);
  return frame;
}

Frame TcpFraming::decode(ByteView bytes, int address, const Request& request) {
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

}  // namespace penstock
