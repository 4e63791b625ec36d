// Shinko's own protocol. It reads or writes one item, as functions 03 and 06 with a count of one would.
#include <fmt/format.h>

#include <algorithm>

#include "protocol/framing.h"
#include "protocol/hex.h"

namespace penstock {
namespace {

constexpr uint8_t kStx = 0x02;
constexpr uint8_t kEtx = 0x03;
constexpr uint8_t kAck = 0x06;
constexpr uint8_t kNak = 0x15;
constexpr uint8_t kFirstAddress = 0x20;
constexpr uint8_t kSubAddress = 0x20;
constexpr uint8_t kRead = 0x20;
constexpr uint8_t kSet = 0x50;

// Lengths from the address up to the checksum.
constexpr size_t kAckText = 1;
constexpr size_t kNakText = 2;
constexpr size_t kDataText = 11;
/// Header, checksum and ETX.
constexpr size_t kWrapping = 4;

Fault shinko_refusal(uint8_t digit) {
  const int number = digit - '0';
  const int code = number == 1 ? 0x02 : number == 3 ? 0x03 : number == 4 ? 0x11 : number == 5 ? 0x12 : 0x04;
  return {.kind = FaultKind::refused,
          .detail = fmt::format("NAK {}", number),
          .code = static_cast<uint8_t>(code),
          .may_have_acted = false};
}

std::optional<Outcome> shinko_outcome(uint8_t header, ByteView text, const Request& request) {
  if (header == kNak) {
    if (text.size() != kNakText) return std::nullopt;
    return tl::unexpected(shinko_refusal(text[1]));
  }
  if (request.changes_instrument()) return text.size() == kAckText ? std::optional<Outcome>(Words{}) : std::nullopt;
  if (text.size() != kDataText || text[1] != kSubAddress || text[2] != kRead) return std::nullopt;
  const auto data = parse_hex(text.subspan(7, 4));
  if (parse_hex(text.subspan(3, 4)) != request.start || !data) return std::nullopt;
  return Words{static_cast<uint16_t>(*data)};
}

class ShinkoFraming final : public Framing {
 public:
  Bytes encode(int address, const Request& request) override {
    const bool writes = request.changes_instrument();
    Bytes frame{kStx, static_cast<uint8_t>(kFirstAddress + address), kSubAddress, writes ? kSet : kRead};
    put_hex(frame, request.start, 4);
    if (writes) put_hex(frame, request.words.at(0), 4);
    put_hex(frame, negated_sum(ByteView(frame).subspan(1)), 2);
    frame.push_back(kEtx);
    return frame;
  }

  Frame decode(ByteView bytes, int address, const Request& request) override {
    if (bytes[0] != kAck && bytes[0] != kNak) return {};
    const bool ours = bytes.size() < 2 || bytes[1] == kFirstAddress + address;
    const Frame::Kind broken = ours ? Frame::Kind::damaged : Frame::Kind::noise;
    const ByteView reach = bytes.first(std::min(bytes.size(), kDataText + kWrapping));
    const auto end = std::find_if(reach.begin() + 1, reach.end(), [](uint8_t byte) { return byte < 0x20; });
    if (end == reach.end()) return {reach.size() < kDataText + kWrapping ? Frame::Kind::partial : broken};
    const auto length = static_cast<size_t>(end - reach.begin()) + 1;
    if (*end != kEtx || length <= kWrapping) return {broken};

    const ByteView text = bytes.subspan(1, length - kWrapping);
    if (parse_hex(bytes.subspan(length - 3, 2)) != negated_sum(text)) return {broken};
    return Frame::sound(length, ours ? shinko_outcome(bytes[0], text, request) : std::nullopt);
  }

  std::string mismatch(ByteView bytes, int address, const Request& request) override {
    if (bytes.size() > 1 && is_glitch(bytes.front())) bytes = bytes.subspan(1);
    const Frame frame = decode(bytes, address, request);
    if (frame.kind != Frame::Kind::foreign) return {};
    if (bytes[1] != kFirstAddress + address) {
      return describe_mismatch("address", bytes[1] - kFirstAddress, static_cast<size_t>(address)).append(kCheckAddress);
    }
    const size_t expected = bytes[0] == kNak ? kNakText + kWrapping : reply_bytes(request);
    if (frame.length != expected) return describe_mismatch("length", frame.length, expected);
    return describe_mismatch("item", parse_hex(bytes.subspan(4, 4)).value_or(0), request.start) +
           "; raise timeout if it is a late one";
  }

  [[nodiscard]] size_t reply_bytes(const Request& request) const override {
    return (request.changes_instrument() ? kAckText : kDataText) + kWrapping;
  }

  [[nodiscard]] bool is_mirrored(const Request& /*request*/) const override { return false; }

  [[nodiscard]] Duration wire_time(const Endpoint& endpoint, const Request& request) const override {
    return time_on_wire(endpoint, (request.changes_instrument() ? 15 : 11) + reply_bytes(request));
  }
};

}  // namespace

std::unique_ptr<Exchanger> make_shinko_exchanger() { return std::make_unique<ShinkoFraming>(); }

}  // namespace penstock
