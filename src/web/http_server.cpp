#include "web/http_server.h"

#include <civetweb.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>

#include "model/text.h"
#include "model/time.h"

namespace penstock {
namespace {

constexpr int kNiceness = 15;
constexpr size_t kChunkBytes = 32U << 10U;
/// A client must take a body within this time, and a second more for each chunk.
constexpr Duration kTimeForBody = 10s;
constexpr std::string_view kFixedHeaders =
    "Allow: GET, HEAD\r\nConnection: close\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n"
    "Content-Security-Policy: default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; "
    "img-src data:; form-action 'self'; base-uri 'none'\r\n";

bool has_password(const char* authorization, const std::string& password) {
  constexpr std::string_view kScheme = "basic ";
  const std::string_view header = authorization != nullptr ? authorization : "";
  if (lower_case(header.substr(0, kScheme.size())) != kScheme) return false;
  const std::string_view encoded = trim(header.substr(kScheme.size()));
  std::string login(encoded.size(), '\0');
  if (EVP_DecodeBlock(reinterpret_cast<unsigned char*>(login.data()),
                      reinterpret_cast<const unsigned char*>(encoded.data()), static_cast<int>(encoded.size())) < 0)
    return false;
  login.erase(login.find_last_not_of('\0') + 1);
  const size_t colon = login.find(':');
  return colon != std::string::npos && login.size() - colon - 1 == password.size() &&
         CRYPTO_memcmp(&login[colon + 1], password.data(), password.size()) == 0;
}

/// Sends a body in pieces, so that a client that crawls is noticed.
class BodyWriter {
 public:
  BodyWriter(mg_connection* connection, bool chunked) : connection_(connection), chunked_(chunked) {}

  bool write(std::string_view text) {
    while (is_open_ && !text.empty()) {
      const size_t length = std::min(text.size(), kChunkBytes - pending_.size());
      pending_ += text.substr(0, length);
      text.remove_prefix(length);
      if (pending_.size() == kChunkBytes) send_pending();
    }
    return is_open_;
  }

  void finish() {
    if (is_open_ && !pending_.empty()) send_pending();
    if (is_open_ && chunked_) send_pending();
  }

 private:
  void send_pending() {
    if (chunked_) pending_ = fmt::format("{:x}\r\n{}\r\n", pending_.size(), pending_);
    const Instant began = system_clock().now();
    is_open_ = mg_write(connection_, pending_.data(), pending_.size()) == std::ssize(pending_);
    // What a fast start has saved does not pay for a crawl later.
    allowance_ = std::min(allowance_ + 1s, kTimeForBody) - (system_clock().now() - began);
    is_open_ = is_open_ && allowance_ > 0s;
    pending_.clear();
  }

  mg_connection* connection_;
  bool chunked_;
  bool is_open_ = true;
  Duration allowance_ = kTimeForBody;
  std::string pending_;
};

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

std::unique_ptr<HttpServer> HttpServer::listen(const HostPort& address, std::string password, Pages pages) {
  FileDescriptor listener = listening_socket(address);
  if (!listener) return nullptr;
  auto server = std::make_unique<HttpServer>(std::move(listener), std::move(password), std::move(pages));
  return server->context_ != nullptr && server->listener_lent_ ? std::move(server) : nullptr;
}

HttpServer::HttpServer(FileDescriptor listener, std::string password, Pages pages)
    : listener_(std::move(listener)), password_(std::move(password)), pages_(std::move(pages)) {
  static const unsigned library_started = mg_init_library(MG_FEATURES_DEFAULT);
  std::ignore = library_started;
  mg_callbacks callbacks{};
  callbacks.init_context = &lend_listener;
  callbacks.begin_request = &respond;
  callbacks.init_thread = [](const mg_context*, int) -> void* {
    // Whatever is asked of it, the ports' threads go first.
    ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), kNiceness);
    return nullptr;
  };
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

Page HttpServer::page_for(mg_connection* connection) const {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view method = request.request_method;
  if (!password_.empty() && !has_password(mg_get_header(connection, "Authorization"), password_))
    return {401, "this needs the password\n"};
  if (method != "GET" && method != "HEAD") return {405, "use GET\n"};
  try {
    return pages_({request.local_uri, request.query_string != nullptr ? request.query_string : ""});
  } catch (const std::exception& error) {
    return {500, std::string(error.what()) + "\n"};
  }
}

int HttpServer::respond(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const Page page = static_cast<HttpServer*>(request.user_data)->page_for(connection);
  const bool chunked = page.stream && std::string_view(request.http_version) == "1.1";
  std::string head = fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\n{}", page.status,
                                 mg_get_response_code_text(connection, page.status), page.type, kFixedHeaders);
  if (chunked) head += "Transfer-Encoding: chunked\r\n";
  if (!page.stream) head += fmt::format("Content-Length: {}\r\n", page.body.size());
  if (!page.file_name.empty())
    head += fmt::format("Content-Disposition: attachment; filename=\"{}\"\r\n", page.file_name);
  if (page.status == 401) head += "WWW-Authenticate: Basic realm=\"Penstock\", charset=\"UTF-8\"\r\n";
  if (page.status == 503) head += "Retry-After: 5\r\n";
  head += "\r\n";
  mg_write(connection, head.data(), head.size());
  if (std::string_view(request.request_method) == "HEAD") return page.status;
  BodyWriter body(connection, chunked);
  try {
    if (page.stream) page.stream([&body](std::string_view text) { return body.write(text); });
    body.write(page.body);
    body.finish();
  } catch (const std::exception& error) {
    spdlog::warn("web: an answer was cut off: {}", printable(error.what()));
  }
  return page.status;
}

bool PageRequest::has_only(std::initializer_list<std::string_view> names) const {
  for (std::string_view rest = query; !rest.empty();
       rest.remove_prefix(std::min(rest.find('&'), rest.size() - 1) + 1)) {
    if (std::ranges::count(names, rest.substr(0, rest.find_first_of("=&"))) == 0) return false;
  }
  return true;
}

std::string PageRequest::parameter(const char* name) const {
  std::array<char, 256> value{};
  const int length = mg_get_var(query.data(), query.size(), name, value.data(), value.size());
  // One that is too long must be refused as such, and not pass for missing.
  return length == -2 ? std::string(query) : std::string(value.data(), static_cast<size_t>(std::max(length, 0)));
}

}  // namespace penstock
