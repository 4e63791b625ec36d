#include "line/descriptor_wire.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>

#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kLongestWrite = 1s;

}  // namespace

WireResult DescriptorWire::write(ByteView bytes) {
  while (!bytes.empty()) {
    const ssize_t written = settings_.tcp ? ::send(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL)
                                          : ::write(fd_.get(), bytes.data(), bytes.size());
    if (written > 0) {
      bytes = bytes.subspan(static_cast<size_t>(written));
    } else if (errno != EAGAIN && errno != EINTR) {
      return lost(error_text(errno));
    } else if (!waiter_.wait_until_ready(fd_.get(), POLLOUT, system_clock().now() + kLongestWrite)) {
      return lost("it takes no more bytes");
    }
  }
  return {};
}

WireResult DescriptorWire::read(Bytes& into, Instant deadline, Listen listen) {
  for (;;) {
    const auto woke = waiter_.wait(fd_.get(), POLLIN, deadline);
    if (woke == Waiter::Woke::bell && listen == Listen::until_bytes) continue;
    if (woke != Waiter::Woke::ready) return {};
    std::array<uint8_t, 1024> lump;
    const ssize_t size = ::read(fd_.get(), lump.data(), lump.size());
    if (size > 0) {
      into.insert(into.end(), lump.begin(), lump.begin() + size);
      return {};
    }
    if (size == 0) return lost(settings_.tcp ? "the other side closed the connection" : "it hung up");
    if (errno != EAGAIN && errno != EINTR) return lost(error_text(errno));
    if (system_clock().now() >= deadline || is_cut_off()) return {};
  }
}

tl::unexpected<std::string> DescriptorWire::lost(const std::string& cause) const {
  return tl::unexpected(
      fmt::format("lost {}: {}{}", to_string(settings_), cause, settings_.tcp ? "" : "; was the adapter unplugged?"));
}

}  // namespace penstock
