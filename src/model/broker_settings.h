// Where the brokers are, and how to log in.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/endpoint.h"

namespace penstock {

struct BrokerUrl {
  bool tls = false;
  /// An IPv6 host is held without its brackets.
  HostPort address;
  /// With its query, which may hold a secret. Empty unless the broker is reached over WebSockets.
  std::string websocket_path;
  bool operator==(const BrokerUrl&) const = default;
};

/// "host:port", with brackets around an IPv6 address.
std::string authority_of(const HostPort& address);
/// With its scheme, fit for a message.
std::string to_string(const BrokerUrl& url);

struct WebProxy {
  HostPort address;
  /// "user:password", or empty.
  std::string login;
  bool operator==(const WebProxy&) const = default;
};

struct TlsSettings {
  /// Absolute paths, or empty. With no `ca_file` the system's authorities are trusted.
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  std::string key_password;
  std::vector<std::string> alpn;
  bool operator==(const TlsSettings&) const = default;
};

enum class MqttVersion { v3_1_1, v5 };
enum class Qos { at_most_once, at_least_once };

struct BrokerSettings {
  std::vector<BrokerUrl> urls;
  MqttVersion version = MqttVersion::v3_1_1;
  std::chrono::seconds keepalive = 15s;
  std::string client_id;
  std::string username;
  std::string password;
  bool retain = true;
  Qos qos = Qos::at_least_once;
  std::optional<int> max_messages_per_second;
  std::optional<WebProxy> proxy;
  TlsSettings tls;
  bool operator==(const BrokerSettings&) const = default;
};

}  // namespace penstock
