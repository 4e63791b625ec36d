#pragma once

#include <optional>

#include "line/wire.h"
#include "model/exchange.h"

namespace penstock {

/// The address, function and data: what the three Modbus framings wrap.
Bytes modbus_body(int address, const Request& request);

/// The length of the normal reply's body.
size_t modbus_reply_length(const Request& request);

/// Whether a body that begins so could be this request's reply.
bool may_answer(ByteView body, int address, const Request& request);

/// Empty when a body that passed its checksum is not this request's reply.
std::optional<Outcome> modbus_outcome(ByteView body, int address, const Request& request);

}  // namespace penstock
