#include "line/serial_wire.h"

// The kernel's termios2, not <termios.h>: only it can ask for any baud rate and tell which one was set.
#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <cmath>

#include "model/text.h"

namespace penstock {
namespace {

constexpr tcflag_t kFrameFlags = CSIZE | PARENB | PARODD | CSTOPB;
/// Two UARTs this far apart still read each other.
constexpr double kBaudTolerance = 0.02;

tcflag_t baud_flag(int baud) {
  constexpr std::array<std::pair<int, tcflag_t>, 13> kNamed{{{300, B300},
                                                             {600, B600},
                                                             {1200, B1200},
                                                             {1800, B1800},
                                                             {2400, B2400},
                                                             {4800, B4800},
                                                             {9600, B9600},
                                                             {19200, B19200},
                                                             {38400, B38400},
                                                             {57600, B57600},
                                                             {115200, B115200},
                                                             {230400, B230400},
                                                             {460800, B460800}}};
  for (const auto& [rate, flag] : kNamed) {
    if (rate == baud) return flag;
  }
  return BOTHER;
}

tcflag_t frame_flags(const SerialSettings& serial) {
  tcflag_t flags = serial.data_bits == 7 ? CS7 : CS8;
  if (serial.parity != Parity::none) flags |= PARENB;
  if (serial.parity == Parity::odd) flags |= PARODD;
  if (serial.stop_bits == 2) flags |= CSTOPB;
  return flags;
}

std::string group_name(gid_t id) {
  group entry{};
  group* found = nullptr;
  std::array<char, 4096> storage{};
  ::getgrgid_r(id, &entry, storage.data(), storage.size(), &found);
  return found != nullptr ? fmt::format("{} ({})", printable(entry.gr_name), id) : std::to_string(id);
}

std::string our_groups() {
  std::vector<gid_t> ids(static_cast<size_t>(std::max(::getgroups(0, nullptr), 0)));
  ids.resize(static_cast<size_t>(std::max(::getgroups(static_cast<int>(ids.size()), ids.data()), 0)));
  std::string names = group_name(::getegid());
  for (const gid_t id : ids) {
    if (id != ::getegid()) names += ", " + group_name(id);
  }
  return names;
}

std::string in_use(const std::string& path) {
  return fmt::format("{} is in use by another program, perhaps another gateway; stop that one first", printable(path));
}

std::string why_not_opened(const std::string& path, int error) {
  if (error == EBUSY) return in_use(path);
  std::string start = fmt::format("cannot open {}: {}", printable(path), error_text(error));
  if (error == ENOENT) return start + "; is the adapter plugged in? See /dev/serial/by-id";
  struct stat node{};
  if (error == EPERM && ::stat(path.c_str(), &node) == 0) {
    return fmt::format(
        "{}; a device rule forbids it. In Docker add `c {}:{} rw` to device_cgroup_rules, and under systemd add "
        "DeviceAllow={} rw",
        start, major(node.st_rdev), minor(node.st_rdev), printable(path));
  }
  if (error == EACCES && ::stat(path.c_str(), &node) == 0) {
    return fmt::format("{}; it has group {} and mode {:04o}, and our groups are {}; give this user permission", start,
                       group_name(node.st_gid), node.st_mode & 0777, our_groups());
  }
  return start;
}

bool is_pseudo_terminal(int fd) {
  struct stat node{};
  return ::fstat(fd, &node) == 0 && major(node.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
         major(node.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/// Cuts an FTDI adapter's 16 ms of buffering to 1 ms. Others ignore or refuse it, and no harm is done.
void ask_for_low_latency(int fd) {
  serial_struct port{};
  if (::ioctl(fd, TIOCGSERIAL, &port) != 0) return;
  port.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
  ::ioctl(fd, TIOCSSERIAL, &port);
}

/// A 16550 reports the rate that was asked for, and not the one that its whole divisor gives.
double real_baud(int fd, speed_t reported) {
  struct stat node{};
  serial_struct port{};
  const bool classic_uart = ::fstat(fd, &node) == 0 && major(node.st_rdev) == TTY_MAJOR &&
                            ::ioctl(fd, TIOCGSERIAL, &port) == 0 && port.type >= PORT_8250 &&
                            port.type <= PORT_16550A && port.baud_base > 0 && reported > 0;
  if (!classic_uart) return reported;
  const double base = port.baud_base;
  return base / std::max(std::round(base / reported), 1.0);
}

bool set_and_read_back(int fd, const termios2& wanted, termios2& taken) {
  if (::ioctl(fd, TCSETS2, &wanted) == 0) return ::ioctl(fd, TCGETS2, &taken) == 0;
  // qemu-user knows only the older calls. They take the front of the same structure, and only the named rates.
  if ((errno != ENOSYS && errno != ENOTTY) || (wanted.c_cflag & CBAUD) == BOTHER) return false;
  if (::ioctl(fd, TCSETS, &wanted) != 0 || ::ioctl(fd, TCGETS, &taken) != 0) return false;
  taken.c_ospeed = (taken.c_cflag & CBAUD) == (wanted.c_cflag & CBAUD) ? wanted.c_ospeed : 0;
  return true;
}

WireResult enable_rs485(int fd, const Rs485Settings& settings) {
  serial_rs485 wanted{};
  ::ioctl(fd, TIOCGRS485, &wanted);
  // These two are the board's own.
  wanted.flags &= SER_RS485_TERMINATE_BUS | SER_RS485_RX_DURING_TX;
  wanted.flags |= SER_RS485_ENABLED | (settings.rts_high_on_send ? SER_RS485_RTS_ON_SEND : SER_RS485_RTS_AFTER_SEND);
  wanted.delay_rts_before_send = static_cast<uint32_t>(settings.delay_before.count());
  wanted.delay_rts_after_send = static_cast<uint32_t>(settings.delay_after.count());
  serial_rs485 taken = wanted;
  if (::ioctl(fd, TIOCSRS485, &taken) != 0) return tl::unexpected(error_text(errno));
  if ((taken.flags & wanted.flags) != wanted.flags || taken.delay_rts_before_send != wanted.delay_rts_before_send ||
      taken.delay_rts_after_send != wanted.delay_rts_after_send) {
    return tl::unexpected<std::string>("its driver does not take this polarity or these delays");
  }
  return {};
}

}  // namespace

WireResult SerialWire::open() {
  const std::string& path = settings_.path;
  FileDescriptor fd(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!fd) return tl::unexpected(why_not_opened(path, errno));
  if (::isatty(fd.get()) == 0) return tl::unexpected(fmt::format("{} is not a serial port", printable(path)));
  // Before any setting is touched. Unlike TIOCEXCL it also stops root, and it ends with the process.
  if (::flock(fd.get(), LOCK_EX | LOCK_NB) != 0) return tl::unexpected(in_use(path));
  pseudo_terminal_ = is_pseudo_terminal(fd.get());
  if (settings_.rs485) {
    if (const auto enabled = enable_rs485(fd.get(), *settings_.rs485); !enabled) {
      return tl::unexpected(
          fmt::format("{} has no kernel RS-485 mode: {}; most USB adapters need none, so remove rs485", printable(path),
                      enabled.error()));
    }
  }
  ask_for_low_latency(fd.get());
  ::ioctl(fd.get(), TCFLSH, TCIOFLUSH);
  // For programs that take no lock. On a pseudo-terminal it would outlive a crash.
  if (!pseudo_terminal_) ::ioctl(fd.get(), TIOCEXCL);
  fd_ = std::move(fd);
  return {};
}

void SerialWire::close() {
  // While any other program has the port open, it would outlive our close, and lock us out.
  if (fd_ && !pseudo_terminal_) ::ioctl(fd_.get(), TIOCNXCL);
  DescriptorWire::close();
}

WireResult SerialWire::apply(const SerialSettings& serial) {
  const auto refused = [&](const std::string& why) {
    return tl::unexpected(fmt::format("{} does not take {}: {}", to_string(settings_), to_string(serial), why));
  };
  termios2 wanted{};
  wanted.c_cflag = CLOCAL | CREAD | baud_flag(serial.baud) | frame_flags(serial);
  // A byte with bad parity arrives as 00, which fails the frame's check.
  wanted.c_iflag = serial.parity == Parity::none ? 0 : INPCK;
  wanted.c_ispeed = wanted.c_ospeed = static_cast<speed_t>(serial.baud);
  wanted.c_cc[VMIN] = 1;
  termios2 taken{};
  if (!set_and_read_back(fd_.get(), wanted, taken)) return refused(error_text(errno));
  if (const double baud = real_baud(fd_.get(), taken.c_ospeed); std::abs(baud / serial.baud - 1) > kBaudTolerance) {
    return refused(fmt::format("it went to {:.0f} baud", baud));
  }
  // A pseudo-terminal has no parity or character size, and drops them.
  if (!pseudo_terminal_ && (taken.c_cflag & kFrameFlags) != frame_flags(serial)) {
    return refused("its driver changed the data bits, parity or stop bits");
  }
  return {};
}

}  // namespace penstock
