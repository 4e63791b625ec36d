// The small types that all of the simulator uses.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <tl/expected.hpp>
#include <vector>

namespace penstock::sim {

using namespace std::chrono_literals;

using Bytes = std::vector<uint8_t>;
using Words = std::vector<uint16_t>;
using Span = std::chrono::nanoseconds;
using Time = std::chrono::steady_clock::time_point;

/// A value, or a message for the user.
template <typename T = void>
using Outcome = tl::expected<T, std::string>;

inline tl::unexpected<std::string> failure(std::string message) { return tl::unexpected(std::move(message)); }
inline double seconds(Span span) { return std::chrono::duration<double>(span).count(); }

enum class Protocol { modbus_rtu, modbus_ascii, modbus_tcp, shinko, jenco };
/// In the order of the enum, as a bus map spells them.
inline const std::vector<std::string>& protocol_names() {
  static const std::vector<std::string> names{"modbus-rtu", "modbus-ascii", "modbus-tcp", "shinko", "jenco"};
  return names;
}

/// An instrument's communication settings.
struct Link {
  Protocol protocol = Protocol::modbus_rtu;
  int address = 1;
  int baud = 9600;
  std::string format = "8N1";

  [[nodiscard]] const std::string& protocol_name() const { return protocol_names()[static_cast<size_t>(protocol)]; }
  [[nodiscard]] Span character_time() const {
    const int bits = 1 + (format[0] - '0') + (format[1] == 'N' ? 0 : 1) + (format[2] - '0');
    return Span(1s) * bits / baud;
  }
};

/// Modbus's function codes. The other protocols' reads and writes are mapped onto 03 and 06.
enum Function : uint8_t {
  kReadCoils = 1,
  kReadDiscrete = 2,
  kReadHolding = 3,
  kReadInput = 4,
  kWriteCoil = 5,
  kWriteRegister = 6,
  kWriteCoils = 15,
  kWriteRegisters = 16,
};

inline constexpr uint8_t kIllegalFunction = 1;
inline constexpr uint8_t kIllegalAddress = 2;
inline constexpr uint8_t kIllegalValue = 3;

/// A request with its framing taken off.
struct Request {
  int address = 0;
  uint8_t function = 0;
  /// The register, item or Jenco command.
  int start = 0;
  int count = 0;
  Words values;
  uint16_t transaction = 0;
  bool broadcast = false;
  bool bad_checksum = false;
  /// A Jenco address byte, which only asks for an acknowledgement.
  bool call = false;

  [[nodiscard]] bool is_write() const {
    return function == kWriteCoil || function == kWriteRegister || function == kWriteCoils ||
           function == kWriteRegisters;
  }
};

struct Response {
  /// Registers, bits, or a Jenco page's bytes.
  Words data;
  /// A Modbus exception code, or 0.
  uint8_t refusal = 0;
  bool silent = false;
};

inline Response refuse(uint8_t code) { return {.refusal = code}; }
inline Response no_answer() { return {.silent = true}; }

}  // namespace penstock::sim
