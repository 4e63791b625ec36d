#include "model/exchange.h"

#include <fmt/format.h>

namespace penstock {

std::string to_string(const Request& request) {
  const std::string range = request.count > 1
                                ? fmt::format("0x{:04X}-0x{:04X}", request.start, request.start + request.count - 1)
                                : fmt::format("0x{:04X}", request.start);
  if (request.is_secret) return fmt::format("write registers {} = (secret)", range);
  if (request.count == 0) return fmt::format("{} no registers at {}", request.is_write() ? "write" : "read", range);
  switch (request.function) {
    case Function::read_coils: return "read coils " + range;
    case Function::read_discrete_inputs: return "read discrete inputs " + range;
    case Function::read_holding: return "read holding registers " + range;
    case Function::read_input: return "read input registers " + range;
    case Function::write_coil:
    case Function::write_coils: return fmt::format("write coils {} = {}", range, fmt::join(request.words, " "));
    case Function::write_register:
    case Function::write_registers:
      return fmt::format("write registers {} = {:04X}", range, fmt::join(request.words, " "));
    case Function::jenco_page: return fmt::format("read page {}", request.start);
    case Function::jenco_key: break;
  }
  return fmt::format("press key {}", request.start);
}

Refusal standard_refusal(uint8_t exception_code) {
  switch (exception_code) {
    case 0x01:
    case 0x02: return Refusal::unsupported;
    case 0x03: return Refusal::out_of_range;
    case 0x06: return Refusal::busy;
    case 0x0A:
    case 0x0B: return Refusal::unreachable;
    default: return Refusal::other;
  }
}

bool is_sign_of_life(const Outcome& outcome) {
  if (outcome || outcome.error().kind == FaultKind::wrong_ack) return true;
  return outcome.error().kind == FaultKind::refused && outcome.error().refusal != Refusal::unreachable;
}

}  // namespace penstock
