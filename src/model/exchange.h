// One request to an instrument, and what can come of it.
#pragma once

#include <cstdint>
#include <string>
#include <tl/expected.hpp>
#include <vector>

namespace penstock {

/// Modbus function codes, which the Shinko protocol borrows (03 and 06), and Jenco's two kinds of command.
enum class Function : uint8_t {
  read_coils = 1,
  read_discrete_inputs = 2,
  read_holding = 3,
  read_input = 4,
  write_coil = 5,
  write_register = 6,
  write_coils = 15,
  write_registers = 16,
  jenco_page = 0xF0,
  jenco_key = 0xF1,
};

/// One element for each register, each bit (0 or 1), or each byte of a Jenco reply.
using Words = std::vector<uint16_t>;

struct Request {
  Function function = Function::read_holding;
  /// The first register or bit, or Jenco's command byte.
  uint16_t start = 0;
  uint16_t count = 1;
  Words words;
  /// Outside the specification: a read that is a command and need return no data, or function 5 with a word of its own.
  bool is_odd = false;
  /// Its words are shown nowhere.
  bool is_secret = false;

  static Request read(Function function, uint16_t start, uint16_t count = 1) { return {function, start, count, {}}; }
  static Request write(Function function, uint16_t start, Words words) {
    const auto count = static_cast<uint16_t>(words.size());
    return {function, start, count, std::move(words)};
  }
  [[nodiscard]] bool is_write() const {
    return function >= Function::write_coil && function <= Function::write_registers;
  }
  [[nodiscard]] bool changes_instrument() const { return is_write() || is_odd || function == Function::jenco_key; }
  bool operator==(const Request&) const = default;
};
/// "read input registers 0x0000-0x0007"
std::string to_string(const Request& request);

enum class FaultKind {
  timeout,
  corrupt,
  /// Our own request came back, on a port without `echo: true`.
  echo,
  /// The line never fell silent.
  babble,
  port_down,
  /// A sound acknowledgement, but of another register or value than was written.
  wrong_ack,
  /// The instrument answered with an exception or a NAK.
  refused,
  /// The job's deadline passed before the line was free.
  expired,
};

/// What an exception code means. Each model has its own table.
enum class Refusal {
  other,
  unsupported,
  out_of_range,
  /// Not now, and worth a retry.
  busy,
  /// The request reached it damaged: worth a retry.
  garbled,
  /// Not in its present mode. A retry would not help.
  wrong_state,
  keypad_in_use,
  /// A Modbus TCP gateway got no answer from the instrument: as good as a time-out.
  unreachable,
};

/// The meanings that the Modbus specification gives.
Refusal standard_refusal(uint8_t exception_code);

struct Fault {
  FaultKind kind = FaultKind::timeout;
  std::string detail;
  /// The Modbus exception code. Shinko NAKs are given as their Modbus equivalents.
  uint8_t code = 0;
  /// Its standard meaning, until the scheduler puts in the model's own.
  Refusal refusal = Refusal::other;
  /// False when it is certain that the instrument did not act on any attempt.
  bool may_have_acted = true;
};

template <class T>
using Attempt = tl::expected<T, Fault>;
/// A read's words, exactly as many as asked for. Empty for an acknowledged write.
using Outcome = Attempt<Words>;

/// The instrument itself answered, if only to refuse.
bool is_sign_of_life(const Outcome& outcome);

}  // namespace penstock
