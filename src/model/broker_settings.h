// Where the brokers are, and how to log in.
#pragma once

#include <string>
#include <vector>

#include "model/endpoint.h"

namespace penstock {

struct BrokerUrl {
  bool tls = false;
  /// An IPv6 host is held without its brackets.
  HostPort address;
  bool operator==(const BrokerUrl&) const = default;
};

/// "host:port", with brackets around an IPv6 address.
std::string authority_of(const BrokerUrl& url);
/// With its scheme, fit for a message.
std::string to_string(const BrokerUrl& url);

enum class MqttVersion { v3_1_1, v5 };

struct BrokerSettings {
  std::vector<BrokerUrl> urls;
  MqttVersion version = MqttVersion::v3_1_1;
  std::chrono::seconds keepalive = 15s;
  std::string username;
  std::string password;
  /// Absolute paths, or empty. With no `ca_file` the system's authorities are trusted.
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  bool operator==(const BrokerSettings&) const = default;
};

}  // namespace penstock
