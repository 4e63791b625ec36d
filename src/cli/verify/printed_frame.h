// Reads a Modbus frame as a manual prints it.
#pragma once

#include "line/wire.h"
#include "model/exchange.h"

namespace penstock::cli {

/// Its address, function and data, once its checksum has been found right.
tl::expected<Bytes, std::string> body_of_printed(std::string_view text);
/// What such a body asks for.
tl::expected<Request, std::string> request_in(const Bytes& body);

}  // namespace penstock::cli
