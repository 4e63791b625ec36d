// What a client asks of a broker, and the messages that it gets.
#pragma once

#include <functional>

#include "model/broker_settings.h"

namespace penstock {

struct Incoming {
  std::string topic;
  std::string payload;
  /// It was published with the retain flag, as far as the broker tells.
  bool retained = false;
};

struct ConnectFailure {
  /// By how far the try came.
  enum class Kind { unreached, other, hung_up, login_refused };
  /// With the remedy.
  std::string cause;
  Kind kind = Kind::other;
};

struct UplinkOptions {
  BrokerSettings broker;
  /// Retained: `online` first after each connect; `offline` as the last will, and at stop().
  std::string status_topic;
  std::string online_payload;
  std::string offline_payload;
  std::vector<std::string> subscriptions;
  /// Runs on the MQTT library's thread, so it must only enqueue.
  std::function<void(Incoming)> on_message;
  /// Payloads are cut to this: one byte more than a command may have, so that the receiver sees that it is too long.
  size_t longest_incoming = size_t{16} * 1024 + 1;
};

}  // namespace penstock
