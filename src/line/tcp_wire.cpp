#include "line/tcp_wire.h"

#include <fmt/format.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <thread>

#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kConnectTimeout = 3s;
constexpr Duration kLongestUnacknowledged = 5s;

/// Keeps routers from forgetting an idle connection, and shows a dead one before a request is lost in it.
void keep_alive(int socket) {
  const int on = 1;
  const int idle_seconds = 10;
  const int seconds_between = 2;
  ::setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  ::setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &idle_seconds, sizeof idle_seconds);
  ::setsockopt(socket, IPPROTO_TCP, TCP_KEEPINTVL, &seconds_between, sizeof seconds_between);
}

tl::expected<std::shared_ptr<addrinfo>, std::string> look_up(const HostPort& server, int flags) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = flags;
  addrinfo* found = nullptr;
  const int error = ::getaddrinfo(server.host.c_str(), std::to_string(server.port).c_str(), &hints, &found);
  if (error != 0) return tl::unexpected(::gai_strerror(error));
  return std::shared_ptr<addrinfo>(found, ::freeaddrinfo);
}

}  // namespace

TcpWire::Addresses TcpWire::resolve() {
  if (auto numeric = look_up(*settings_.tcp, AI_NUMERICHOST)) return numeric;
  if (!lookup_.valid()) {
    // getaddrinfo cannot be interrupted, so it gets a thread that nobody has to wait for.
    std::packaged_task<Addresses()> task([server = *settings_.tcp] { return look_up(server, 0); });
    lookup_ = task.get_future();
    std::thread(std::move(task)).detach();
  }
  const Instant deadline = system_clock().now() + kConnectTimeout;
  while (lookup_.wait_for(20ms) != std::future_status::ready) {
    if (system_clock().now() >= deadline || is_cut_off())
      return tl::unexpected<std::string>("the name server does not answer");
  }
  return lookup_.get();
}

WireResult TcpWire::connect(const addrinfo& address) {
  FileDescriptor fd(::socket(address.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!fd || (::connect(fd.get(), address.ai_addr, address.ai_addrlen) != 0 && errno != EINPROGRESS)) {
    return tl::unexpected(error_text(errno));
  }
  int error = ETIMEDOUT;
  if (waiter_.wait_until_ready(fd.get(), POLLOUT, system_clock().now() + kConnectTimeout)) {
    socklen_t size = sizeof error;
    ::getsockopt(fd.get(), SOL_SOCKET, SO_ERROR, &error, &size);
  }
  if (error != 0) return tl::unexpected(error_text(error));
  const int on = 1;
  ::setsockopt(fd.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  // Closing discards what is unsent, so that a write stuck in a dead link cannot arrive minutes later.
  const linger discard{1, 0};
  ::setsockopt(fd.get(), SOL_SOCKET, SO_LINGER, &discard, sizeof discard);
  const auto unacknowledged_ms = static_cast<unsigned>(kLongestUnacknowledged / 1ms);
  ::setsockopt(fd.get(), IPPROTO_TCP, TCP_USER_TIMEOUT, &unacknowledged_ms, sizeof unacknowledged_ms);
  keep_alive(fd.get());
  fd_ = std::move(fd);
  return {};
}

WireResult TcpWire::open() {
  const Addresses addresses = resolve();
  WireResult result = tl::unexpected(addresses ? "it has no address" : addresses.error());
  for (const addrinfo* next = addresses ? addresses->get() : nullptr; next != nullptr && !result;
       next = next->ai_next) {
    result = connect(*next);
  }
  if (!result) return tl::unexpected(fmt::format("cannot connect to {}: {}", to_string(settings_), result.error()));
  return {};
}

}  // namespace penstock
