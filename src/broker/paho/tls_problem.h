// Why a TLS connection fails.
#pragma once

#include "model/broker_settings.h"

namespace penstock {

struct TlsProblem {
  /// With the remedy. Empty if the handshake works.
  std::string cause;
  bool reached_broker = false;
};
/// Paho does not tell why TLS failed, so this repeats the handshake, and sends nothing else.
TlsProblem tls_problem(const BrokerUrl& url, const BrokerSettings& settings);

}  // namespace penstock
