#include "protocol/modbus_pdu.h"

#include <fmt/format.h>

#include <algorithm>

namespace penstock {
namespace {

constexpr uint8_t kExceptionBit = 0x80;
constexpr size_t kReadHeader = 3;
constexpr size_t kWriteReply = 6;

void put_word(Bytes& bytes, uint16_t word) {
  bytes.push_back(static_cast<uint8_t>(word >> 8));
  bytes.push_back(static_cast<uint8_t>(word));
}

bool holds_bits(Function function) {
  return function == Function::read_coils || function == Function::read_discrete_inputs ||
         function == Function::write_coils;
}

size_t data_length(const Request& request) {
  return holds_bits(request.function) ? (request.count + 7U) / 8 : request.count * size_t{2};
}

Words unpack(ByteView data, const Request& request) {
  Words words(request.count);
  for (size_t i = 0; i < words.size(); ++i) {
    words[i] = static_cast<uint16_t>(holds_bits(request.function) ? (data[i / 8] >> (i % 8)) & 1
                                                                  : data[2 * i] << 8 | data[2 * i + 1]);
  }
  return words;
}

}  // namespace

Bytes modbus_body(int address, const Request& request) {
  Bytes body{static_cast<uint8_t>(address), static_cast<uint8_t>(request.function)};
  put_word(body, request.start);
  if (request.function == Function::write_coil) {
    put_word(body, request.is_odd || request.words.at(0) == 0 ? request.words.at(0) : 0xFF00);
  } else {
    put_word(body, request.function == Function::write_register ? request.words.at(0) : request.count);
  }
  if (request.function == Function::write_registers) {
    body.push_back(static_cast<uint8_t>(data_length(request)));
    for (const uint16_t word : request.words) put_word(body, word);
  } else if (request.function == Function::write_coils) {
    body.push_back(static_cast<uint8_t>(data_length(request)));
    for (size_t i = 0; i < request.words.size(); ++i) {
      if (i % 8 == 0) body.push_back(0);
      if (request.words[i] != 0) body.back() |= static_cast<uint8_t>(1U << (i % 8));
    }
  }
  return body;
}

size_t modbus_reply_length(const Request& request) {
  return request.is_write() ? kWriteReply : kReadHeader + data_length(request);
}

bool may_answer(ByteView body, int address, const Request& request) {
  if (body.empty() || body[0] != address) return false;
  if (body.size() < 2) return true;
  if ((body[1] & ~kExceptionBit) != static_cast<uint8_t>(request.function)) return false;
  const bool has_byte_count = (body[1] & kExceptionBit) == 0 && !request.is_write();
  return body.size() < 3 || !has_byte_count || body[2] == data_length(request) || (request.is_odd && body[2] == 0);
}

bool begins_tcp_frame(ByteView bytes) {
  return bytes.size() >= kTcpPrefix && bytes[2] == 0 && bytes[3] == 0 && bytes[4] == 0 && bytes[5] >= kShortestBody;
}

std::string modbus_mismatch(ByteView body, int address, const Request& request, std::string_view address_word) {
  constexpr std::string_view kCheckModel = "; check that the model is right for this address";
  if (body.size() < kShortestBody) return {};
  if (body[0] != address) {
    return describe_mismatch(address_word, body[0], static_cast<size_t>(address)).append(kCheckAddress);
  }
  const auto function = static_cast<uint8_t>(request.function);
  if ((body[1] & ~kExceptionBit) != function)
    return describe_mismatch("function", body[1], function).append(kCheckModel);
  if (!may_answer(body, address, request))
    return describe_mismatch("byte count", body[2], data_length(request)).append(kCheckModel);
  const size_t length = body[1] == function ? modbus_reply_length(request) : kShortestBody;
  return body.size() == length ? "" : describe_mismatch("length", body.size(), length).append(kCheckModel);
}

std::optional<Outcome> modbus_outcome(ByteView body, int address, const Request& request) {
  if (body.size() < 3 || !may_answer(body, address, request)) return std::nullopt;
  if ((body[1] & kExceptionBit) != 0) {
    if (body.size() != 3) return std::nullopt;
    return tl::unexpected(Fault{.kind = FaultKind::refused,
                                .detail = fmt::format("exception {:02X}", body[2]),
                                .code = body[2],
                                .refusal = standard_refusal(body[2]),
                                .may_have_acted = false});
  }
  if (request.is_odd && !request.is_write()) return Words{};
  if (body.size() != modbus_reply_length(request)) return std::nullopt;
  if (!request.is_write()) return unpack(body.subspan(kReadHeader), request);
  if (std::equal(body.begin(), body.end(), modbus_body(address, request).begin())) return Words{};
  if (request.is_secret)
    return tl::unexpected(Fault{FaultKind::wrong_ack, "it acknowledged something else than was sent"});
  return tl::unexpected(Fault{FaultKind::wrong_ack,
                              fmt::format("it acknowledged {:02X}{:02X} at 0x{:02X}{:02X}, which is not what was sent",
                                          body[4], body[5], body[2], body[3])});
}

}  // namespace penstock
