// What the three Modbus protocols share.
#pragma once

#include <optional>

#include "protocol/framing.h"

namespace penstock {

inline constexpr size_t kShortestBody = 3;
inline constexpr size_t kLongestBody = 254;

/// The address, function and data: what the three Modbus framings wrap.
Bytes modbus_body(int address, const Request& request);

/// The length of the normal reply's body.
size_t modbus_reply_length(const Request& request);

/// Whether a body that begins so could be this request's reply.
bool may_answer(ByteView body, int address, const Request& request);

/// Empty when a body that passed its checksum is not this request's reply.
std::optional<Outcome> modbus_outcome(ByteView body, int address, const Request& request);

/// What keeps such a body from being the reply, with the remedy. Empty if nothing does.
std::string modbus_mismatch(ByteView body, int address, const Request& request,
                            std::string_view address_word = "address");

/// Transaction, protocol and length.
inline constexpr size_t kTcpPrefix = 6;
bool begins_tcp_frame(ByteView bytes);

class ModbusFraming : public Framing {
 public:
  [[nodiscard]] bool is_mirrored(const Request& request) const final {
    return request.function == Function::write_coil || request.function == Function::write_register;
  }
};

}  // namespace penstock
