#include "model/broker_settings.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {

std::string authority_of(const BrokerUrl& url) {
  const auto& [host, port] = url.address;
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port) : fmt::format("[{}]:{}", host, port);
}

std::string to_string(const BrokerUrl& url) {
  return printable((url.tls ? "mqtts://" : "mqtt://") + authority_of(url));
}

}  // namespace penstock
