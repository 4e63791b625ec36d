#include "broker/transport/sockets.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

#include "model/text.h"

namespace penstock {
namespace {

/// libmodbus cannot use higher ones, so the gateway stays below.
constexpr int kDescriptorsSearched = 1024;

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

tl::expected<AddressList, std::string> look_up(const HostPort& address, int flags) {
  const addrinfo hints{.ai_flags = flags, .ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  const int code = ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &list);
  if (code == 0) return AddressList(list, freeaddrinfo);
  return tl::unexpected(std::string(::gai_strerror(code)));
}

int port_of(int fd, decltype(&getpeername) get_name) {
  sockaddr_in6 address{};
  socklen_t length = sizeof address;
  if (get_name(fd, reinterpret_cast<sockaddr*>(&address), &length) != 0) return 0;
  // The port lies at the same place in both families.
  return address.sin6_family == AF_INET || address.sin6_family == AF_INET6 ? ntohs(address.sin6_port) : 0;
}

}  // namespace

tl::expected<std::vector<HostPort>, std::string> addresses_of(const HostPort& name) {
  const auto list = look_up(name, 0);
  if (!list) return tl::unexpected(list.error());
  std::vector<HostPort> addresses;
  for (const int family : {AF_INET, AF_INET6}) {
    for (const addrinfo* entry = list->get(); entry != nullptr; entry = entry->ai_next) {
      std::array<char, NI_MAXHOST> host{};
      if (entry->ai_family != family ||
          ::getnameinfo(entry->ai_addr, entry->ai_addrlen, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST) != 0) {
        continue;
      }
      const HostPort address{host.data(), name.port};
      if (std::ranges::count(addresses, address) == 0) addresses.push_back(address);
    }
  }
  if (addresses.empty()) return tl::unexpected(std::string("it has no address"));
  return addresses;
}

tl::expected<FileDescriptor, std::string> begin_connect(const HostPort& numeric) {
  const auto list = look_up(numeric, AI_NUMERICHOST);
  if (!list) return tl::unexpected(list.error());
  const addrinfo& address = **list;
  FileDescriptor socket(::socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (socket && (::connect(socket.get(), address.ai_addr, address.ai_addrlen) == 0 || errno == EINPROGRESS)) {
    return socket;
  }
  return tl::unexpected(error_text(errno));
}

LoopbackListener::LoopbackListener() : socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)) {
  const sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (!socket || ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    throw std::runtime_error(error_text(errno));
  }
  port = local_port_of(socket.get());
}

FileDescriptor LoopbackListener::accept_own() const {
  sockaddr_in peer{};
  socklen_t length = sizeof peer;
  FileDescriptor caller(
      ::accept4(socket.get(), reinterpret_cast<sockaddr*>(&peer), &length, SOCK_CLOEXEC | SOCK_NONBLOCK));
  const bool is_own = caller && peer.sin_addr.s_addr == htonl(INADDR_LOOPBACK) &&
                      sockets_by_local_port(port).contains(ntohs(peer.sin_port));
  if (!is_own) return {};
  send_at_once(caller);
  return caller;
}

std::map<int, int> sockets_by_local_port(int peer_port) {
  std::map<int, int> sockets;
  for (int fd = 0; fd < kDescriptorsSearched; ++fd) {
    if (port_of(fd, getpeername) == peer_port) sockets.emplace(local_port_of(fd), fd);
  }
  return sockets;
}

int local_port_of(int socket) { return port_of(socket, getsockname); }

void send_at_once(const FileDescriptor& socket) {
  const int on = 1;
  ::setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

void hold_back_small_segments(const FileDescriptor& socket, bool hold) {
  const int on = hold ? 1 : 0;
  ::setsockopt(socket.get(), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

void reset_on_close(const FileDescriptor& socket) {
  const linger at_once{.l_onoff = 1, .l_linger = 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace penstock
