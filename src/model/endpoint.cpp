#include "model/endpoint.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {

Duration SerialSettings::character_time() const {
  const int bits = 1 + data_bits + (parity == Parity::none ? 0 : 1) + stop_bits;
  return Duration{1s} * bits / baud + 1ns;
}

Duration SerialSettings::t35() const { return std::max<Duration>(character_time() * 7 / 2, 1750us); }

std::string to_string(const SerialSettings& serial) {
  return fmt::format("{} {}{}{}", serial.baud, serial.data_bits, static_cast<char>(serial.parity), serial.stop_bits);
}

std::string to_string(const LineSettings& line) {
  return printable(line.tcp ? fmt::format("{}:{}", line.tcp->host, line.tcp->port) : line.path);
}

}  // namespace penstock
