#pragma once

#include <map>

#include "protocol/framing.h"
#include "protocol/modbus_library.h"

namespace penstock {

class RtuFraming final : public Framing {
 public:
  Bytes encode(int address, const Request& request) override;
  Frame decode(ByteView bytes, int address, const Request& request) override;

 private:
  ModbusLibrary library_{ModbusLibrary::Mode::rtu};
  /// Polls repeat, so each read is framed once.
  std::map<std::tuple<int, Function, uint16_t, uint16_t>, Bytes> framed_reads_;
};

class AsciiFraming final : public Framing {
 public:
  Bytes encode(int address, const Request& request) override;
  Frame decode(ByteView bytes, int address, const Request& request) override;
};

class TcpFraming final : public Framing {
 public:
  Bytes encode(int address, const Request& request) override;
  Frame decode(ByteView bytes, int address, const Request& request) override;

 private:
  ModbusLibrary library_{ModbusLibrary::Mode::tcp};
  uint16_t transaction_ = 0;
};

}  // namespace penstock
