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
