// libmodbus, lent one end of a pipe in place of the port. On the port itself it would keep no silence, lose
// step after a byte of noise, and take an echo or a late reply for the answer.
#pragma once

#include <memory>

#include "line/wire.h"
#include "model/file_descriptor.h"

struct _modbus;

namespace penstock {

inline constexpr size_t kCrcLength = 2;

class ModbusLibrary {
 public:
  enum class Mode { rtu, tcp };
  explicit ModbusLibrary(Mode mode);

  /// The whole frame for a body of address, function and data. Empty if libmodbus refuses it.
  Bytes frame(ByteView body);
  /// In the mode `rtu`: whether libmodbus, given its body, makes the same bytes.
  bool is_sound_rtu(ByteView whole);

 private:
  FileDescriptor lent_;
  FileDescriptor ours_;
  std::unique_ptr<_modbus, void (*)(_modbus*)> context_;
};

}  // namespace penstock
