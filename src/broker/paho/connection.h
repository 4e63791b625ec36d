// One connection to a broker. This is the only way to Paho, whose work-arounds all lie in this folder.
#pragma once

#include <functional>
#include <memory>
#include <tl/expected.hpp>
#include <vector>

#include "model/broker_session.h"
#include "outbox/message.h"

namespace penstock {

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

  /// For a connection beside the gateway's main one, whose last will differs with each CONNECT. One open() may send
  /// several.
  struct Second {
    std::function<std::string()> will_payload;
    /// The CONNECT with the last of those may have reached the broker.
    std::function<void()> will_was_sent;
  };

  Connection(const UplinkOptions& options, const BrokerUrl& url, Events events, std::optional<Second> second = {});
  ~Connection();

  using Cancelled = std::function<bool()>;
  /// Tries each of the broker's addresses, for as long as that takes or until `cancelled`.
  tl::expected<void, ConnectFailure> open(const Cancelled& cancelled);

  enum class Subscribed { granted, refused, hung_up };
  /// These wait for the answer. They are for the thread that opens and closes.
  Subscribed subscribe(const std::string& filter, const Cancelled& cancelled);
  void unsubscribe(const std::string& filter, const Cancelled& cancelled);
  /// True once the broker has read all that was published before. It answers an UNSUBSCRIBE from `unused_filter`,
  /// and TCP keeps the order.
  bool confirm(const std::string& unused_filter, Duration patience, const Cancelled& cancelled);
  /// After this no event comes. Unless `polite`, the broker publishes the last will.
  void close(bool polite);

  /// Safe from another thread, also after close(). What cannot be sent gets no answer.
  void publish(const std::vector<Publish>& messages);
  /// The same at QoS 0, whatever the settings say, and with no answer.
  void publish_unanswered(const std::string& topic, const std::string& payload);

  /// Call by next_pulse() while a connection is open, or what comes in may wait for 100 ms.
  static void keep_listening();
  /// Less than a second from now. Acknowledgements put it off, so a busy link needs no pulse.
  static Instant next_pulse();
  /// Call when a PUBACK is overdue: the last message may not have left yet.
  static void flush();

  [[nodiscard]] LinkLimits limits() const;
  /// Those that were given, less what an MQTT 5 broker has said that it cannot do.
  [[nodiscard]] const BrokerSettings& settings_in_force() const;
  [[nodiscard]] bool is_lost() const;
  /// The reason code with which an MQTT 5 broker hung up, or 0.
  [[nodiscard]] int disconnect_reason() const;

 private:
  class Client;
  std::unique_ptr<Client> client_;
};

/// Call before the first connection. It changes the environment.
void ignore_web_proxies();

/// The words for an MQTT 5 reason code.
std::string reason_text(int reason_code);
/// The same for a connection's disconnect_reason(), which may be none.
std::string describe_hang_up(int reason_code);

}  // namespace penstock
