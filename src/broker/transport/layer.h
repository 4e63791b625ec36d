// What lies between MQTT and TCP: a proxy's tunnel, TLS, WebSockets. A layer turns bytes into bytes, and does no I/O.
#pragma once

#include <memory>
#include <string>
#include <tl/expected.hpp>

#include "model/broker_settings.h"

namespace penstock {

/// The bytes that wait between two layers.
struct Passage {
  std::string to_broker;
  std::string from_broker;
};

class Layer {
 public:
  using Passed = tl::expected<void, std::string>;
  virtual ~Layer() = default;

  /// Moves what it can, both ways, and nothing from `above` until its handshake is done. An error has its remedy,
  /// or is empty if the far end has merely closed.
  virtual Passed pass(Passage& below, Passage& above) = 0;
  /// What to say if the far end hangs up now. Empty once the handshake is done.
  [[nodiscard]] virtual std::string unanswered() const = 0;
};

std::unique_ptr<Layer> make_proxy_layer(const WebProxy& proxy, const HostPort& broker);
/// Reads the files anew.
tl::expected<std::unique_ptr<Layer>, std::string> make_tls_layer(const TlsSettings& settings, const std::string& host);
std::unique_ptr<Layer> make_websocket_layer(const BrokerUrl& url);

}  // namespace penstock
