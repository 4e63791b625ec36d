#include "model/broker_settings.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {

std::string authority_of(const HostPort& address) {
  const auto& [host, port] = address;
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port) : fmt::format("[{}]:{}", host, port);
}

std::string to_string(const BrokerUrl& url) {
  const std::string& path = url.websocket_path;
  return printable(fmt::format("{}{}://{}{}", path.empty() ? "mqtt" : "ws", url.tls ? "s" : "",
                               authority_of(url.address), path.substr(0, path.find('?'))));
}

}  // namespace penstock
