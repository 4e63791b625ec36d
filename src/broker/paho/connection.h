// One connection to a broker. This is the only way to Paho, whose work-arounds all lie in this folder.
#pragma once

#include <functional>
#include <memory>
#include <tl/expected.hpp>
#include <vector>

#include "broker/paho/tls_problem.h"
#include "model/broker_session.h"
#include "outbox/message.h"

namespace penstock {

struct ConnectFailure {
  /// With the remedy.
  std::string cause;
  /// `cause` is a guess, and tls_problem() may know better.
  bool may_be_tls = false;
  /// Trying again will not help until someone has changed something.
  bool login_refused = false;
};

/// Each has a Paho client of its own, because a client that is used again sends what was queued before, which
/// would put old readings on retained topics.
class Connection {
 public:
  /// These run on Paho's threads.
  struct Events {
    /// With 0, or with the reason code by which an MQTT 5 broker refused the message.
    std::function<void(uint32_t ticket, int refusal, const std::string& topic)> answered;
    std::function<void(Incoming)> received;
    std::function<void()> lost;
  };

  Connection(const UplinkOptions& options, const BrokerUrl& url, Events events);
  ~Connection();

  /// Connects and subscribes, for as long as that takes or until `cancelled`.
  tl::expected<void, ConnectFailure> open(const std::function<bool()>& cancelled);
  /// After this no event comes. Unless `polite`, the broker publishes the last will.
  void close(bool polite);

  /// Safe from another thread, also after close(). What cannot be sent gets no answer.
  void publish(const std::vector<Publish>& messages);

  /// Call more than once a second while a connection is open, or what comes in may wait for 100 ms.
  static void keep_listening();
  /// Call when a PUBACK is overdue: the last message may not have left yet.
  static void flush();

  [[nodiscard]] size_t most_in_flight() const;
  [[nodiscard]] bool is_lost() const;
  /// The reason code with which an MQTT 5 broker hung up, or 0.
  [[nodiscard]] int disconnect_reason() const;
  /// The subscriptions that the broker turned down.
  [[nodiscard]] const std::vector<std::string>& refused_subscriptions() const;

 private:
  class Client;
  std::unique_ptr<Client> client_;
};

/// Call before the first connection. It changes the environment.
void ignore_web_proxies();

/// The words for an MQTT 5 reason code.
std::string reason_text(int reason_code);

}  // namespace penstock
