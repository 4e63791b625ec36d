#include "broker/paho/sockets.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sys/socket.h>

#include <map>
#include <memory>

#include "broker/paho/tls_problem.h"
#include "model/text.h"

namespace penstock {
namespace {

/// libmodbus cannot use higher ones, so the gateway stays below.
constexpr int kDescriptorsSearched = 1024;

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

tl::expected<AddressList, std::string> look_up(const HostPort& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  const int code = ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &list);
  if (code == 0) return AddressList(list, freeaddrinfo);
  return tl::unexpected(fmt::format("its name does not resolve ({}); check mqtt.url and DNS", ::gai_strerror(code)));
}

int port_of(int fd, decltype(&getpeername) get_name) {
  sockaddr_in6 address{};
  socklen_t length = sizeof address;
  if (get_name(fd, reinterpret_cast<sockaddr*>(&address), &length) != 0) return 0;
  // The port lies at the same place in both families.
  return address.sin6_family == AF_INET || address.sin6_family == AF_INET6 ? ntohs(address.sin6_port) : 0;
}

std::map<int, int> sockets_by_local_port(int peer_port) {
  std::map<int, int> sockets;
  for (int fd = 0; fd < kDescriptorsSearched; ++fd) {
    if (port_of(fd, getpeername) == peer_port) sockets.emplace(port_of(fd, getsockname), fd);
  }
  return sockets;
}

void set_socket_timeouts(int fd, time_t seconds) {
  const timeval limit{.tv_sec = seconds};
  ::setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  ::setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
}

tl::expected<FileDescriptor, std::string> connect_as_paho_does(const HostPort& address) {
  const auto list = look_up(address);
  if (!list) return tl::unexpected(list.error());
  const addrinfo* chosen = list->get();
  while (chosen->ai_family != AF_INET && chosen->ai_next != nullptr) chosen = chosen->ai_next;
  FileDescriptor socket(::socket(chosen->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (!socket) return tl::unexpected(error_text(errno));
  set_socket_timeouts(socket.get(), 3);
  if (::connect(socket.get(), chosen->ai_addr, chosen->ai_addrlen) == 0) return socket;
  return tl::unexpected(error_text(errno == EINPROGRESS ? ETIMEDOUT : errno) +
                        "; is the broker running, at this port?");
}

std::string openssl_reason() {
  const auto code = ERR_peek_error();
  if (ERR_SYSTEM_ERROR(code)) return error_text(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "the connection was closed";
}

std::string load_tls_files(SSL_CTX* context, const BrokerSettings& settings) {
  const auto unusable = [](std::string_view key, const std::string& file) {
    return fmt::format("mqtt.tls.{} {} cannot be used: {}", key, printable(file), openssl_reason());
  };
  if (settings.ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(context);
  } else if (SSL_CTX_load_verify_locations(context, settings.ca_file.c_str(), nullptr) != 1) {
    return unusable("ca_file", settings.ca_file);
  }
  if (settings.cert_file.empty()) return {};
  if (SSL_CTX_use_certificate_chain_file(context, settings.cert_file.c_str()) != 1) {
    return unusable("cert_file", settings.cert_file);
  }
  const std::string& key = settings.key_file.empty() ? settings.cert_file : settings.key_file;
  // OpenSSL would otherwise ask the terminal for a pass phrase.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM) == 1) return {};
  return unusable("key_file", key) + "; it must belong to the certificate and have no pass phrase";
}

std::string describe_distrust(long error, const std::string& host) {
  const std::string reason = X509_verify_cert_error_string(error);
  if (error == X509_V_ERR_HOSTNAME_MISMATCH || error == X509_V_ERR_IP_ADDRESS_MISMATCH) {
    return fmt::format(
        "its certificate is for another name than {} (host name mismatch); put a name from the "
        "certificate in mqtt.url",
        quote(host));
  }
  if (error == X509_V_ERR_CERT_HAS_EXPIRED || error == X509_V_ERR_CERT_NOT_YET_VALID) {
    return fmt::format("its {}; check it, and this machine's clock", reason);
  }
  return fmt::format("its certificate is not trusted ({}); set mqtt.tls.ca_file to the authority that signed it",
                     reason);
}

std::string describe_failed_handshake(const BrokerSettings& settings) {
  const std::string reason = openssl_reason();
  if (reason.find("alert") == std::string::npos) {
    return fmt::format("the TLS handshake failed ({}); does this port speak TLS?", reason);
  }
  return fmt::format("it refused the TLS handshake ({}); {}", reason,
                     settings.cert_file.empty() ? "it may want a client certificate, in mqtt.tls.cert_file and key_file"
                                                : "it may not trust our client certificate");
}

}  // namespace

std::string lookup_problem(const HostPort& address) {
  const auto list = look_up(address);
  return list ? std::string() : list.error();
}

SocketFinder::SocketFinder(int peer_port) : peer_port_(peer_port) {
  for (const auto& [local_port, fd] : sockets_by_local_port(peer_port)) old_local_ports_.insert(local_port);
}

FileDescriptor SocketFinder::find_new() const {
  auto sockets = sockets_by_local_port(peer_port_);
  std::erase_if(sockets, [this](const auto& socket) { return old_local_ports_.contains(socket.first); });
  if (sockets.size() != 1) return {};
  FileDescriptor copy(::fcntl(sockets.begin()->second, F_DUPFD_CLOEXEC, 0));
  // Paho may have closed it just now, and its number may be another's already.
  return port_of(copy.get(), getsockname) == sockets.begin()->first ? std::move(copy) : FileDescriptor();
}

TlsProblem tls_problem(const BrokerUrl& url, const BrokerSettings& settings) {
  ERR_clear_error();
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  if (!context) return {openssl_reason()};
  if (std::string problem = load_tls_files(context.get(), settings); !problem.empty()) return {problem};
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  const auto socket = connect_as_paho_does(url.address);
  if (!socket) return {socket.error()};

  const std::unique_ptr<SSL, decltype(&SSL_free)> tls(SSL_new(context.get()), SSL_free);
  if (!tls) return {openssl_reason()};
  std::string host = url.address.host;
  SSL_set_fd(tls.get(), socket->get());
  SSL_ctrl(tls.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host.data());
  SSL_set1_host(tls.get(), host.c_str());
  ERR_clear_error();
  if (SSL_connect(tls.get()) != 1) {
    const long error = SSL_get_verify_result(tls.get());
    return {error == X509_V_OK ? describe_failed_handshake(settings) : describe_distrust(error, host), true};
  }
  // In TLS 1.3 a server turns down the client's certificate only after the handshake.
  set_socket_timeouts(socket->get(), 1);
  char byte = 0;
  const int read = SSL_read(tls.get(), &byte, 1);
  return {SSL_get_error(tls.get(), read) == SSL_ERROR_SSL ? describe_failed_handshake(settings) : "", true};
}

}  // namespace penstock
