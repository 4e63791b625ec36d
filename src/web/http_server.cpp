#include "web/http_server.h"

#include <civetweb.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <netdb.h>
#include <netinet/tcp.h>

#include <array>

namespace penstock {
namespace {

FileDescriptor listening_socket(const HostPort& address) {
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found) != 0) return {};
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> places(found, ::freeaddrinfo);
  for (const addrinfo* place = places.get(); place != nullptr; place = place->ai_next) {
    FileDescriptor listener(::socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    const int on = 1;
    ::setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    // A connection that sends nothing stays with the kernel, so idle ones cannot shut a scraper out.
    const int idle_seconds = 3600;
    ::setsockopt(listener.get(), IPPROTO_TCP, TCP_DEFER_ACCEPT, &idle_seconds, sizeof idle_seconds);
    if (::bind(listener.get(), place->ai_addr, place->ai_addrlen) == 0 && ::listen(listener.get(), SOMAXCONN) == 0)
      return listener;
  }
  return {};
}

bool listens_on_loopback(int fd, int port) {
  sockaddr_in address{};
  socklen_t length = sizeof address;
  return ::getsockname(fd, reinterpret_cast<sockaddr*>(&address), &length) == 0 && address.sin_family == AF_INET &&
         address.sin_addr.s_addr == htonl(INADDR_LOOPBACK) && address.sin_port == htons(static_cast<uint16_t>(port));
}

}  // namespace

std::unique_ptr<HttpServer> HttpServer::listen(const HostPort& address, Pages pages) {
  FileDescriptor listener = listening_socket(address);
  if (!listener) return nullptr;
  auto server = std::make_unique<HttpServer>(std::move(listener), std::move(pages));
  return server->context_ != nullptr && server->listener_lent_ ? std::move(server) : nullptr;
}

HttpServer::HttpServer(FileDescriptor listener, Pages pages)
    : listener_(std::move(listener)), pages_(std::move(pages)) {
  static const unsigned library_started = mg_init_library(MG_FEATURES_DEFAULT);
  std::ignore = library_started;
  mg_callbacks callbacks{};
  callbacks.init_context = &lend_listener;
  callbacks.begin_request = &respond;
  std::array<const char*, 7> options{"listening_ports",    "127.0.0.1:0", "num_threads", "16",
                                     "request_timeout_ms", "3000"};
  context_ = mg_start(&callbacks, this, options.data());
}

HttpServer::~HttpServer() {
  // It would otherwise notice the stop only after two seconds.
  ::shutdown(listener_.get(), SHUT_RDWR);
  mg_stop(context_);
}

/// Puts our socket in place of civetweb's own, before its threads start. Debian builds it with no IPv6, which then
/// costs only the peer's address, and it has no way to set an option on its socket or to wake it.
void HttpServer::lend_listener(const mg_context* context) {
  auto& server = *static_cast<HttpServer*>(mg_get_user_data(context));
  mg_server_port own{};
  if (mg_get_server_ports(context, 1, &own) != 1) return;
  for (int fd = 0; fd < ::getdtablesize() && !server.listener_lent_; ++fd) {
    server.listener_lent_ = listens_on_loopback(fd, own.port) && ::dup3(server.listener_.get(), fd, O_CLOEXEC) == fd;
  }
}

int HttpServer::respond(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view method = request.request_method;
  const Page page = method == "GET" || method == "HEAD"
                        ? static_cast<HttpServer*>(request.user_data)->pages_(request.local_uri)
                        : Page{405, "use GET\n"};
  const std::string head = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
      page.status, mg_get_response_code_text(connection, page.status), page.type, page.body.size());
  mg_write(connection, head.data(), head.size());
  if (method != "HEAD") mg_write(connection, page.body.data(), page.body.size());
  return page.status;
}

}  // namespace penstock
