#include "sim/framing.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <span>

namespace penstock::sim {
namespace {

using View = std::span<const uint8_t>;

uint16_t word_at(View bytes, size_t at) { return static_cast<uint16_t>(bytes[at] << 8 | bytes[at + 1]); }

void append_word(Bytes& bytes, size_t word) {
  bytes.push_back(static_cast<uint8_t>(word >> 8));
  bytes.push_back(static_cast<uint8_t>(word));
}

void append_text(Bytes& bytes, std::string_view text) { bytes.insert(bytes.end(), text.begin(), text.end()); }

/// With its bytes swapped, so that it is read and written like any other word.
uint16_t crc_word(View bytes) {
  unsigned crc = 0xFFFF;
  for (const uint8_t byte : bytes) {
    crc ^= byte;
    for (int i = 0; i < 8; ++i) crc = (crc & 1U) != 0 ? crc >> 1 ^ 0xA001 : crc >> 1;
  }
  return static_cast<uint16_t>(crc << 8 | crc >> 8);
}

/// Both Modbus ASCII's LRC and Shinko's checksum.
uint8_t negated_sum(View bytes) { return static_cast<uint8_t>(-std::accumulate(bytes.begin(), bytes.end(), 0)); }

std::optional<Bytes> from_hex(View text) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  if (text.size() % 2 != 0) return std::nullopt;
  Bytes bytes(text.size() / 2);
  for (size_t i = 0; i < text.size(); ++i) {
    const size_t digit = kDigits.find(static_cast<char>(text[i]));
    if (digit == std::string_view::npos) return std::nullopt;
    bytes[i / 2] = static_cast<uint8_t>(bytes[i / 2] << 4 | digit);
  }
  return bytes;
}

bool is_for(int address, OwnAddresses addresses) {
  return address == 0 || address == addresses.own || address == addresses.general;
}

/// `message` is the address, the function and its data. Gives nothing when its length does not fit its function.
std::vector<Request> decode_modbus(View message) {
  if (message.size() < 2) return {};
  Request request{.address = message[0], .function = message[1], .broadcast = message[0] == 0};
  const bool multiple = request.function == kWriteCoils || request.function == kWriteRegisters;
  if (!multiple && (request.function < kReadCoils || request.function > kWriteRegister)) return {request};
  if (multiple ? message.size() < 7 || message.size() != 7U + message[6] : message.size() != 6) return {};

  request.start = word_at(message, 2);
  request.count = word_at(message, 4);
  if (request.function == kWriteRegisters) {
    for (size_t at = 7; at + 1 < message.size(); at += 2) request.values.push_back(word_at(message, at));
  } else if (request.function == kWriteCoils && message[6] == (request.count + 7) / 8) {
    for (int i = 0; i < request.count; ++i) request.values.push_back(message[7 + i / 8] >> i % 8 & 1);
  } else if (request.is_write() && !multiple) {
    request.values = {word_at(message, 4)};
    request.count = 1;
  }
  return {request};
}

Bytes encode_modbus(const Request& request, const Response& response) {
  const auto address = static_cast<uint8_t>(request.address);
  if (response.refusal != 0) return {address, static_cast<uint8_t>(request.function | 0x80), response.refusal};
  Bytes message{address, request.function};
  if (request.is_write()) {
    append_word(message, request.start);
    append_word(message, request.function <= kWriteRegister ? request.values[0] : request.count);
    return message;
  }
  message.push_back(0);
  for (size_t i = 0; i < response.data.size(); ++i) {
    if (request.function > kReadDiscrete) {
      append_word(message, response.data[i]);
      continue;
    }
    if (i % 8 == 0) message.push_back(0);
    message.back() |= static_cast<uint8_t>((response.data[i] & 1) << i % 8);
  }
  message[2] = static_cast<uint8_t>(message.size() - 3);
  return message;
}

/// A busy machine blurs silences, so a frame ends at its length, and only a long pause discards a part of one.
class RtuFraming : public Framing {
 public:
  std::vector<Request> hear(const Bytes& bytes, OwnAddresses addresses, Time now) override {
    if (now > heard_at_ + 100ms || (is_for(bytes[0], addresses) && crc_holds(bytes))) pending_.clear();
    heard_at_ = now;
    if (pending_.empty() && !is_for(bytes[0], addresses)) return {};
    pending_.insert(pending_.end(), bytes.begin(), bytes.end());
    const size_t length = expected_length();
    if (pending_.size() < length) return {};

    const View frame = View(pending_).first(length);
    auto requests = decode_modbus(frame.first(length - 2));
    // The GL sensor, which alone has a general address, lets 2A2A stand for any CRC.
    const bool waived = addresses.general && word_at(frame, length - 2) == 0x2A2A;
    for (auto& request : requests) request.bad_checksum = !waived && !crc_holds(frame);
    pending_.clear();
    return requests;
  }

  [[nodiscard]] Bytes reply(const Request& request, const Response& response) const override {
    Bytes frame = encode_modbus(request, response);
    append_word(frame, crc_word(frame));
    return frame;
  }

 private:
  static bool crc_holds(View frame) { return frame.size() >= 4 && crc_word(frame) == 0; }

  [[nodiscard]] size_t expected_length() const {
    if (pending_.size() < 4) return 4;
    const uint8_t function = pending_[1];
    if (function == kWriteCoils || function == kWriteRegisters) return pending_.size() < 7 ? 9 : 9U + pending_[6];
    return function >= kReadCoils && function <= kWriteRegister ? 8 : pending_.size();
  }

  Bytes pending_;
  Time heard_at_ = Time::min();
};

class TcpFraming : public Framing {
 public:
  std::vector<Request> hear(const Bytes& bytes, OwnAddresses addresses, Time now) override {
    if (now > heard_at_ + 100ms) pending_.clear();
    heard_at_ = now;
    pending_.insert(pending_.end(), bytes.begin(), bytes.end());
    std::vector<Request> requests;
    while (pending_.size() >= kHeader) {
      const uint16_t length = word_at(pending_, 4);
      if (word_at(pending_, 2) != 0 || length > 254) pending_.clear();
      if (pending_.size() < kHeader + length) break;
      for (auto& request : decode_modbus(View(pending_).subspan(kHeader, length))) {
        request.transaction = word_at(pending_, 0);
        request.broadcast = request.broadcast && addresses.own != 0;
        if (is_for(request.address, addresses)) requests.push_back(std::move(request));
      }
      pending_.erase(pending_.begin(), pending_.begin() + kHeader + length);
    }
    return requests;
  }

  [[nodiscard]] Bytes reply(const Request& request, const Response& response) const override {
    const Bytes message = encode_modbus(request, response);
    Bytes frame;
    for (const size_t word : {size_t{request.transaction}, size_t{0}, message.size()}) append_word(frame, word);
    frame.insert(frame.end(), message.begin(), message.end());
    return frame;
  }

  /// With no checksum, only the function code shows damage.
  void corrupt(Bytes& frame, std::mt19937& /*random*/) const override { frame[kHeader + 1] ^= 0x40; }

 private:
  static constexpr size_t kHeader = 6;
  Bytes pending_;
  Time heard_at_ = Time::min();
};

/// Frames of text between an opening and a closing character.
class DelimitedFraming : public Framing {
 public:
  DelimitedFraming(uint8_t opening, uint8_t closing) : opening_(opening), closing_(closing) {}

  std::vector<Request> hear(const Bytes& bytes, OwnAddresses addresses, Time now) override {
    if (now > heard_at_ + 1s) inside_ = false;
    heard_at_ = now;
    std::vector<Request> requests;
    for (const uint8_t byte : bytes) {
      if (byte == opening_) {
        inside_ = true;
        body_.clear();
      } else if (inside_ && byte == closing_) {
        inside_ = false;
        for (auto& request : decode(body_, addresses)) requests.push_back(std::move(request));
      } else if (inside_) {
        body_.push_back(byte);
        inside_ = body_.size() < 520;
      }
    }
    return requests;
  }

 private:
  [[nodiscard]] virtual std::vector<Request> decode(View body, OwnAddresses addresses) const = 0;

  uint8_t opening_;
  uint8_t closing_;
  bool inside_ = false;
  Bytes body_;
  Time heard_at_ = Time::min();
};

class AsciiFraming : public DelimitedFraming {
 public:
  AsciiFraming() : DelimitedFraming(':', '\n') {}

  [[nodiscard]] Bytes reply(const Request& request, const Response& response) const override {
    Bytes message = encode_modbus(request, response);
    message.push_back(negated_sum(message));
    Bytes frame{':'};
    for (const uint8_t byte : message) append_text(frame, fmt::format("{:02X}", byte));
    append_text(frame, "\r\n");
    return frame;
  }

 private:
  [[nodiscard]] std::vector<Request> decode(View body, OwnAddresses addresses) const override {
    if (body.size() < 7 || body.back() != '\r') return {};
    const auto message = from_hex(body.first(body.size() - 1));
    if (!message || negated_sum(*message) != 0 || !is_for(message->front(), addresses)) return {};
    return decode_modbus(View(*message).first(message->size() - 1));
  }
};

class ShinkoFraming : public DelimitedFraming {
 public:
  ShinkoFraming() : DelimitedFraming(kStx, kEtx) {}

  [[nodiscard]] Bytes reply(const Request& request, const Response& response) const override {
    Bytes frame{response.refusal != 0 ? kNak : kAck, static_cast<uint8_t>(0x20 + request.address)};
    if (response.refusal != 0) {
      frame.push_back(error_character(response.refusal));
    } else if (!request.is_write()) {
      append_text(frame, fmt::format("  {:04X}{:04X}", request.start, response.data[0]));
    }
    append_text(frame, fmt::format("{:02X}", negated_sum(View(frame).subspan(1))));
    frame.push_back(kEtx);
    return frame;
  }

 private:
  static constexpr uint8_t kStx = 0x02, kEtx = 0x03, kAck = 0x06, kNak = 0x15;
  static constexpr int kGlobalAddress = 95;

  static uint8_t error_character(uint8_t exception) {
    if (exception == kIllegalAddress) return '1';
    return static_cast<uint8_t>('0' + (exception >= 0x11 ? exception - 0x11 + 4 : exception) % 10);
  }

  [[nodiscard]] std::vector<Request> decode(View body, OwnAddresses addresses) const override {
    if (body.size() < 5 || from_hex(body.last(2)) != Bytes{negated_sum(body.first(body.size() - 2))}) return {};
    Request request{.address = body[0] - 0x20, .count = 1};
    request.broadcast = request.address == kGlobalAddress;
    if (!request.broadcast && request.address != addresses.own) return {};

    // Whatever is neither a read nor a write keeps function 0, which the meter refuses.
    const Bytes fields = from_hex(body.subspan(3, body.size() - 5)).value_or(Bytes{});
    if (body[1] == 0x20 && body[2] == 0x20 && fields.size() == 2) request.function = kReadHolding;
    if (body[1] == 0x20 && body[2] == 0x50 && fields.size() == 4) request.function = kWriteRegister;
    if (request.function != 0) request.start = word_at(fields, 0);
    if (request.is_write()) request.values = {word_at(fields, 2)};
    return {request};
  }
};

/// Whichever byte follows the address is the command, however late it comes and whoever it was meant for.
class JencoFraming : public Framing {
 public:
  std::vector<Request> hear(const Bytes& bytes, OwnAddresses addresses, Time /*now*/) override {
    std::vector<Request> requests;
    for (const uint8_t byte : bytes) {
      if (called_) {
        const bool key = byte >= 11 && byte <= 17;
        requests.push_back(
            {.address = addresses.own, .function = key ? kWriteRegister : kReadHolding, .start = byte, .count = 1});
        called_ = false;
      } else if (byte == addresses.own + 128) {
        requests.push_back({.address = addresses.own, .call = true});
        called_ = true;
      }
    }
    return requests;
  }

  [[nodiscard]] Bytes reply(const Request& /*request*/, const Response& response) const override {
    return {response.data.begin(), response.data.end()};
  }

  /// With no checksum, only a character outside the grammar shows damage. Byte 5 is text in every page.
  void corrupt(Bytes& frame, std::mt19937& /*random*/) const override {
    frame[std::min<size_t>(5, frame.size() - 1)] = 0x7F;
  }

 private:
  bool called_ = false;
};

}  // namespace

void Framing::corrupt(Bytes& frame, std::mt19937& random) const {
  // One of the low bits: a higher one might only change a hex digit's case.
  const size_t at = random() % frame.size();
  frame[at] ^= static_cast<uint8_t>(1U << random() % 4);
}

std::unique_ptr<Framing> make_framing(Protocol protocol) {
  switch (protocol) {
    case Protocol::modbus_rtu: return std::make_unique<RtuFraming>();
    case Protocol::modbus_ascii: return std::make_unique<AsciiFraming>();
    case Protocol::modbus_tcp: return std::make_unique<TcpFraming>();
    case Protocol::shinko: return std::make_unique<ShinkoFraming>();
    case Protocol::jenco: break;
  }
  return std::make_unique<JencoFraming>();
}

}  // namespace penstock::sim
