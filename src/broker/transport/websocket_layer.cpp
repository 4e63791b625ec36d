// The client's side of RFC 6455. MQTT is a stream of bytes, so where a message ends is of no interest.
#include <fmt/format.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include <array>
#include <utility>

#include "broker/transport/http_head.h"
#include "broker/transport/layer.h"

namespace penstock {
namespace {

enum class Opcode : uint8_t { continuation = 0, binary = 2, close = 8, ping = 9, pong = 10 };

/// The top bit of the first byte marks a last fragment, and that of the second a mask.
constexpr uint8_t kTopBit = 0x80;
constexpr size_t kLengthInTwoBytes = 126;
constexpr size_t kLengthInEightBytes = 127;
/// Servers limit the size of a frame.
constexpr size_t kLongestFrame = 16U << 10U;

std::string random_bytes(int count) {
  std::string bytes(static_cast<size_t>(count), '\0');
  RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), count);
  return bytes;
}

std::string proof_for(const std::string& key) {
  const std::string text = key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  SHA1(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  return base64({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

void append_frame(std::string& wire, Opcode opcode, std::string_view payload) {
  wire += static_cast<char>(kTopBit | static_cast<uint8_t>(opcode));
  wire += static_cast<char>(kTopBit | std::min(payload.size(), kLengthInTwoBytes));
  if (payload.size() >= kLengthInTwoBytes)
    wire += {static_cast<char>(payload.size() >> 8U), static_cast<char>(payload.size())};
  const std::string mask = random_bytes(4);
  wire += mask;
  for (size_t index = 0; index < payload.size(); ++index) wire += static_cast<char>(payload[index] ^ mask[index % 4]);
}

struct FrameHead {
  Opcode opcode = Opcode::binary;
  bool is_masked = false;
  size_t size = 2;
  uint64_t payload_size = 0;
};

std::optional<FrameHead> head_of_frame(std::string_view bytes) {
  if (bytes.size() < 2) return std::nullopt;
  const auto byte = [bytes](size_t index) { return static_cast<uint8_t>(bytes[index]); };
  FrameHead head{.opcode = static_cast<Opcode>(byte(0) & 0x7FU), .is_masked = byte(1) >= kTopBit};
  const size_t length = byte(1) & 0x7FU;
  if (length < kLengthInTwoBytes) {
    head.payload_size = length;
    return head;
  }
  head.size += length == kLengthInEightBytes ? 8 : 2;
  if (bytes.size() < head.size) return std::nullopt;
  for (size_t index = 2; index < head.size; ++index) head.payload_size = head.payload_size << 8U | byte(index);
  return head;
}

class WebSocketLayer final : public Layer {
 public:
  explicit WebSocketLayer(const BrokerUrl& url) {
    std::string host = authority_of(url.address);
    if (url.address.port == (url.tls ? 443 : 80)) host.erase(host.rfind(':'));
    request_ = fmt::format(
        "GET {} HTTP/1.1\r\nHost: {}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Key: {}\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: mqtt\r\n\r\n",
        url.websocket_path, host, key_);
  }

  Passed pass(Passage& below, Passage& above) override {
    below.to_broker += std::exchange(request_, {});
    if (!open_) {
      const auto reply = HttpHead::take_from(below.from_broker);
      if (!reply) return {};
      if (reply->status != 101 || reply->field("sec-websocket-accept") != proof_for(key_)) {
        return tl::unexpected(fmt::format(
            "it opened no WebSocket, and answered {}; check the port and path in mqtt.url", reply->summary()));
      }
      open_ = true;
    }
    const std::string outgoing = std::exchange(above.to_broker, {});
    for (size_t begin = 0; begin < outgoing.size(); begin += kLongestFrame)
      append_frame(below.to_broker, Opcode::binary, std::string_view(outgoing).substr(begin, kLongestFrame));
    std::string_view incoming = below.from_broker;
    Passed passed = take_frames(incoming, above.from_broker, below.to_broker);
    below.from_broker.erase(0, below.from_broker.size() - incoming.size());
    return passed;
  }

  [[nodiscard]] std::string unanswered() const override {
    return open_ ? "" : "it opened no WebSocket; does this port serve them, and is it ws:// or wss://?";
  }

 private:
  /// Leaves in `incoming` what is not yet whole. Data passes as it comes, so no frame is ever held whole.
  Passed take_frames(std::string_view& incoming, std::string& data, std::string& answers) {
    while (true) {
      const auto part = static_cast<size_t>(std::min<uint64_t>(data_left_, incoming.size()));
      data += incoming.substr(0, part);
      incoming.remove_prefix(part);
      data_left_ -= part;
      const auto head = head_of_frame(incoming);
      if (!head) return {};
      if (head->opcode == Opcode::close) return tl::unexpected(std::string());
      const bool is_data = head->opcode == Opcode::binary || head->opcode == Opcode::continuation;
      const bool is_control = head->opcode == Opcode::ping || head->opcode == Opcode::pong;
      if (head->is_masked || !(is_data || (is_control && head->payload_size < kLengthInTwoBytes)))
        return tl::unexpected(std::string("its WebSocket does not carry MQTT; check the path in mqtt.url"));
      const size_t control_size = is_control ? static_cast<size_t>(head->payload_size) : 0;
      if (incoming.size() < head->size + control_size) return {};
      if (head->opcode == Opcode::ping) append_frame(answers, Opcode::pong, incoming.substr(head->size, control_size));
      if (is_data) data_left_ = head->payload_size;
      incoming.remove_prefix(head->size + control_size);
    }
  }

  const std::string key_ = base64(random_bytes(16));
  std::string request_;
  bool open_ = false;
  /// Of the frame that is coming in.
  uint64_t data_left_ = 0;
};

}  // namespace

std::unique_ptr<Layer> make_websocket_layer(const BrokerUrl& url) { return std::make_unique<WebSocketLayer>(url); }

}  // namespace penstock
