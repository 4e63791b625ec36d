#include "daemon/metrics_server.h"

#include <fmt/format.h>
#include <netdb.h>
#include <poll.h>

#include <array>

namespace penstock {
namespace {

constexpr size_t kMostVisitors = 16;
constexpr size_t kLongestRequest = 8192;
constexpr Duration kLongestVisit = 10s;

std::string http_response(std::string_view status, std::string_view body, bool with_body,
                          std::string_view format = "") {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; {}charset=utf-8\r\nContent-Length: {}\r\nAllow: GET, "
      "HEAD\r\nConnection: close\r\n\r\n{}",
      status, format, body.size(), with_body ? body : "");
}

}  // namespace

std::unique_ptr<MetricsServer> MetricsServer::listen(const HostPort& address, Pages pages) {
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found) != 0) return nullptr;
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> places(found, ::freeaddrinfo);
  for (const addrinfo* place = places.get(); place != nullptr; place = place->ai_next) {
    FileDescriptor listener(::socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    const int on = 1;
    ::setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (::bind(listener.get(), place->ai_addr, place->ai_addrlen) == 0 &&
        ::listen(listener.get(), kMostVisitors) == 0) {
      return std::make_unique<MetricsServer>(std::move(listener), std::move(pages));
    }
  }
  return nullptr;
}

MetricsServer::MetricsServer(FileDescriptor listener, Pages pages)
    : listener_(std::move(listener)), pages_(std::move(pages)), thread_(&MetricsServer::serve, this) {}

MetricsServer::~MetricsServer() {
  // The thread sees this as a hang-up.
  ::shutdown(listener_.get(), SHUT_RDWR);
  thread_.join();
}

void MetricsServer::serve() {
  for (;;) {
    std::vector<pollfd> watched{{listener_.get(), POLLIN, 0}};
    for (const Visitor& visitor : visitors_) {
      watched.push_back({visitor.socket.get(), static_cast<short>(visitor.unsent.empty() ? POLLIN : POLLOUT), 0});
    }
    ::poll(watched.data(), watched.size(), visitors_.empty() ? -1 : 1000);
    if ((watched[0].revents & POLLHUP) != 0) return;
    const Instant now = system_clock().now();
    visitors_.remove_if([&](Visitor& visitor) { return now > visitor.leave_by || !attend(visitor); });
    if (watched[0].revents == 0) continue;
    FileDescriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    // Out of descriptors, the listener would stay readable.
    if (!socket) std::this_thread::sleep_for(50ms);
    if (socket) visitors_.push_back({std::move(socket), now + kLongestVisit});
    // The oldest goes, so that idle connections cannot shut a scraper out.
    if (visitors_.size() > kMostVisitors) visitors_.pop_front();
  }
}

bool MetricsServer::attend(Visitor& visitor) const {
  if (visitor.unsent.empty()) {
    std::array<char, kLongestRequest> lump;
    const ssize_t size = ::recv(visitor.socket.get(), lump.data(), lump.size(), 0);
    if (size <= 0) return size < 0 && errno == EAGAIN;
    visitor.request.append(lump.data(), static_cast<size_t>(size));
    const bool whole =
        visitor.request.find("\r\n\r\n") != std::string::npos || visitor.request.find("\n\n") != std::string::npos;
    if (!whole) return visitor.request.size() < kLongestRequest;
    visitor.unsent = respond(visitor.request);
  }
  const ssize_t sent = ::send(visitor.socket.get(), visitor.unsent.data(), visitor.unsent.size(), MSG_NOSIGNAL);
  if (sent < 0) return errno == EAGAIN;
  return !visitor.unsent.erase(0, static_cast<size_t>(sent)).empty();
}

std::string MetricsServer::respond(std::string_view request) const {
  const bool get = request.starts_with("GET ");
  if (!get && !request.starts_with("HEAD ")) return http_response("405 Method Not Allowed", "use GET\n", true);
  request.remove_prefix(request.find(' ') + 1);
  const std::string_view path = request.substr(0, request.find_first_of(" ?\r\n"));
  if (path == "/metrics") return http_response("200 OK", pages_.metrics(), get, "version=0.0.4; ");
  if (path != "/healthz") return http_response("404 Not Found", "there are /metrics and /healthz\n", get);
  const HealthReport report = pages_.health();
  return http_response(report.healthy ? "200 OK" : "503 Service Unavailable", report.text + "\n", get);
}

}  // namespace penstock
