// How a port and an instrument on it are reached.
#pragma once

#include <optional>
#include <string>

#include "model/protocol.h"
#include "model/time.h"

namespace penstock {

enum class Parity : char { none = 'N', even = 'E', odd = 'O' };

struct SerialSettings {
  int baud = 9600;
  int data_bits = 8;
  Parity parity = Parity::none;
  int stop_bits = 1;

  [[nodiscard]] Duration character_time() const;
  /// The silence between frames: 3.5 characters, and no less than the 1.75 ms that Modbus fixes above 19200 baud.
  [[nodiscard]] Duration t35() const;
  bool operator==(const SerialSettings&) const = default;
};
/// "9600 8N1"
std::string to_string(const SerialSettings& serial);

/// Modbus reserves the addresses above the first. Modbus TCP uses them all, for its units.
inline constexpr int kHighestModbusAddress = 247;
inline constexpr int kHighestUnit = 255;

/// How to reach one instrument on its port.
struct Endpoint {
  Protocol protocol = Protocol::modbus_rtu;
  int address = 1;
  SerialSettings serial;
  Duration timeout = 500ms;
  int retries = 2;
  Duration gap{};
  /// Its holding registers are read with function 4.
  bool reads_holding_as_input = false;
  bool operator==(const Endpoint&) const = default;
};

struct HostPort {
  std::string host;
  int port = 0;
  bool operator==(const HostPort&) const = default;
};

struct Rs485Settings {
  bool rts_high_on_send = true;
  std::chrono::milliseconds delay_before{};
  std::chrono::milliseconds delay_after{};
  bool operator==(const Rs485Settings&) const = default;
};

/// Where a port's bytes go: the serial device at `path`, or `tcp`.
struct LineSettings {
  std::string path;
  std::optional<HostPort> tcp;
  bool echo = false;
  std::optional<Rs485Settings> rs485;
  bool operator==(const LineSettings&) const = default;
};
/// The path, or host:port, fit for a message.
std::string to_string(const LineSettings& line);

}  // namespace penstock
