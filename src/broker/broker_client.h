// A person's way to the broker, for the command line: with a client id of its own, no last will and no outbox.
// It tries the brokers in turn, and reconnects.
#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "model/broker_session.h"

namespace penstock {

class BrokerClient {
 public:
  struct Event {
    enum class Kind {
      /// The subscriptions are acknowledged. `text` is the broker's URL.
      connected,
      /// The connection was lost, or every broker has been tried in vain. `text` says why.
      away,
      /// The broker turned down a subscription or a message. `text` says which.
      refused,
      message,
    };
    Kind kind = Kind::message;
    std::string text;
    Incoming message;
    /// With `connected`: false if the broker has no retained messages of ours.
    bool retains = true;
  };

  /// `on_event` runs on another thread when there is something to take().
  BrokerClient(BrokerSettings broker, std::vector<std::string> subscriptions, std::function<void()> on_event);
  ~BrokerClient();

  std::vector<Event> take();
  /// Asks for the retained message of each of these topics, one by one, on the present connection.
  void fetch_retained(std::vector<std::string> topics);
  /// Never retained. While the broker is away it is dropped.
  void publish(std::string topic, std::string payload);

 private:
  class Session;
  std::shared_ptr<Session> session_;
  std::thread thread_;
};

/// Sixteen random hex digits, for ids that nobody else has.
std::string random_token();

}  // namespace penstock
