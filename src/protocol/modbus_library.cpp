#include "protocol/modbus_library.h"

#include <fcntl.h>
#include <modbus.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <system_error>

namespace penstock {

// The context is never connected, so its device and address are never used. It is freed and not closed, as
// modbus_close would hang up the lent descriptor.
ModbusLibrary::ModbusLibrary(Mode mode)
    : context_(mode == Mode::rtu ? modbus_new_rtu("lent", 9600, 'N', 8, 1) : modbus_new_tcp(nullptr, 0), modbus_free) {
  std::array<int, 2> ends{-1, -1};
  // A pipe is the cheaper pair, but the TCP back end needs a socket.
  const int made = mode == Mode::rtu
                       ? ::pipe2(ends.data(), O_NONBLOCK | O_CLOEXEC)
                       : ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data());
  ours_ = FileDescriptor(ends[0]);
  lent_ = FileDescriptor(ends[1]);
  if (made != 0 || !context_) throw std::system_error(errno, std::generic_category(), "cannot set up libmodbus");
  modbus_set_socket(context_.get(), lent_.get());
}

Bytes ModbusLibrary::frame(ByteView body) {
  if (modbus_send_raw_request(context_.get(), body.data(), static_cast<int>(body.size())) < 0) return {};
  std::array<uint8_t, MODBUS_MAX_ADU_LENGTH> frame;
  const ssize_t size = ::read(ours_.get(), frame.data(), frame.size());
  return {frame.begin(), frame.begin() + std::max<ssize_t>(size, 0)};
}

bool ModbusLibrary::is_sound_rtu(ByteView whole) {
  return whole.size() >= 2 + kCrcLength && whole.size() <= MODBUS_RTU_MAX_ADU_LENGTH &&
         std::ranges::equal(frame(whole.first(whole.size() - kCrcLength)), whole);
}

}  // namespace penstock
