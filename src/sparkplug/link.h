// The edge node's own connection to one of the brokers. Its thread does all that waits for the network.
#pragma once

#include <thread>

#include "broker/paho/connection.h"
#include "sparkplug/metric.h"

namespace penstock::sparkplug {

class Link {
 public:
  /// A change takes a new link.
  struct Plan {
    BrokerSettings broker;
    std::string death_topic;
    std::vector<std::string> subscriptions;
    bool operator==(const Plan&) const = default;
  };

  struct Opened {
    std::shared_ptr<Connection> connection;
    BdSeq bd_seq{};
  };
  struct Subscribed {};
  struct Received {
    Incoming message;
    Instant at;
  };
  struct Confirmed {};
  struct Closed {};
  using News = std::variant<Opened, Subscribed, Received, Confirmed, Closed>;

  /// These run on the link's thread or on the MQTT library's, and never after the link is gone.
  struct Owner {
    /// It must only enqueue.
    std::function<void(News)> tell;
    /// For the next CONNECT. It stays the same until it is spent.
    std::function<BdSeq()> reserve_bd_seq;
    std::function<void()> spend_bd_seq;
    /// It has not been able to publish for long. Hosts would go on showing old values as good.
    std::function<bool()> is_stalled;
  };

  Link(Plan plan, Owner owner);
  /// A thread that still hangs, as in a name lookup, is left to end by itself.
  ~Link();

  // Orders for a connection that has ended are passed over.
  void confirm(const Connection& connection);
  /// From now on, leaving it takes an NDEATH of our own.
  void note_birth(const Connection& connection);
  /// Nothing more may be published on it.
  void move_on(const Connection& connection);
  /// Ends any pause between two tries.
  void try_at_once();
  /// Begins to leave, which the destructor waits for. Nothing more may be published.
  void stop(Instant deadline);

 private:
  class Worker;
  std::shared_ptr<Worker> worker_;
  std::thread thread_;
};

}  // namespace penstock::sparkplug
