// Keeps a connection to one of the brokers, on a thread of its own, and tells the log why when there is none.
#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "broker/paho/connection.h"
#include "outbox/suspects.h"

namespace penstock {

class BrokerLink {
 public:
  /// These run on the link's thread or on the MQTT library's, and never after stop().
  struct Events {
    /// The subscriptions are answered.
    std::function<void(std::shared_ptr<Connection>, const LinkLimits&)> up;
    /// Just before `down`, if a message may have made the broker end the connection.
    std::function<HangUp()> hung_up;
    /// Also after each failed try.
    std::function<void()> down;
    std::function<void(uint32_t ticket, bool accepted)> answered;
    /// Since when a PUBACK is owed and none has come, or kNever.
    std::function<Instant()> silent_since;
    std::function<std::vector<std::string>()> retained_topics;
  };

  BrokerLink(UplinkOptions options, Events events);
  ~BrokerLink();

  /// Reconnects only if either differs, but ends any pause between two tries.
  void reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions);
  /// Unless `polite`, the broker publishes the last will. A thread that still hangs at `deadline`, as in a name
  /// lookup, is left to end by itself.
  void stop(bool polite, Instant deadline);

 private:
  class Worker;
  std::shared_ptr<Worker> worker_;
  std::thread thread_;
};

}  // namespace penstock
