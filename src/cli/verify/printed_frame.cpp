#include "cli/verify/printed_frame.h"

#include <fmt/format.h>

#include "config/profile/example.h"
#include "model/text.h"
#include "protocol/hex.h"
#include "protocol/modbus_library.h"
#include "protocol/modbus_pdu.h"

namespace penstock::cli {

tl::expected<Bytes, std::string> body_of_printed(std::string_view text) {
  text = trim(after_spaces(text));
  const bool is_ascii = text.starts_with(':');
  const size_t check_length = is_ascii ? 1 : kCrcLength;
  const Bytes frame = parse_hex_bytes(text.substr(is_ascii ? 1 : 0)).value_or(Bytes());
  if (frame.size() < kShortestBody + check_length || frame.size() > kLongestBody + check_length)
    return tl::unexpected(quote(text) + " is not a whole frame in hexadecimal, like 01 03 00 00 00 02 C4 0B");
  Bytes body(frame.begin(), frame.end() - static_cast<ptrdiff_t>(check_length));
  Bytes right = is_ascii ? body : ModbusLibrary(ModbusLibrary::Mode::rtu).frame(body);
  if (is_ascii) right.push_back(negated_sum(body));
  if (frame == right) return body;
  return tl::unexpected(fmt::format("the checksum is wrong or missing; without its last {}, the frame would be {:02X}",
                                    is_ascii ? "byte" : "two bytes", fmt::join(right, " ")));
}

tl::expected<Request, std::string> request_in(const Bytes& body) {
  constexpr size_t kFirstData = 7;
  const auto byte_at = [&body](size_t at) { return at < body.size() ? body[at] : uint8_t{0}; };
  const auto word_at = [&](size_t at) { return static_cast<uint16_t>(byte_at(at) << 8 | byte_at(at + 1)); };
  Request request{static_cast<Function>(body[1]), word_at(2), word_at(4)};
  switch (request.function) {
    case Function::read_coils:
    case Function::read_discrete_inputs:
    case Function::read_holding:
    case Function::read_input: break;
    case Function::write_coil:
      request.is_odd = request.count != 0 && request.count != 0xFF00;
      request.words = {request.is_odd || request.count == 0 ? request.count : uint16_t{1}};
      request.count = 1;
      break;
    case Function::write_register: request.words = {std::exchange(request.count, 1)}; break;
    case Function::write_coils:
      for (size_t i = 0; i < request.count; ++i) request.words.push_back(byte_at(kFirstData + i / 8) >> (i % 8) & 1);
      break;
    case Function::write_registers:
      for (size_t i = 0; i < request.count; ++i) request.words.push_back(word_at(kFirstData + 2 * i));
      break;
    default: return tl::unexpected(fmt::format("function {} is none that a profile sends", body[1]));
  }
  if (modbus_body(body[0], request) == body) return request;
  return tl::unexpected(std::string("its length does not fit its function; is it the reply?"));
}

}  // namespace penstock::cli
