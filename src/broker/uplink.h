// The way to the broker, through the outbox. Every method is safe from any thread, and none but stop() waits for
// the disk or the network.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/broker_session.h"
#include "model/stats.h"
#include "outbox/message.h"
#include "store/store.h"

namespace penstock {

class Uplink {
 public:
  Uplink(Store& store, UplinkOptions options);
  ~Uplink();

  void send(Message message);
  /// `changes` reach the disk in the transaction of `message`, in the order of the calls. `on_stored` then runs on
  /// another thread, with false if the disk failed; the changes are then tried again until it takes them.
  void commit(std::optional<Message> message, Changes changes, std::function<void(bool)> on_stored = {});

  /// Clears from the broker each retained topic, of this run or an earlier one, that `wanted` turns down.
  /// `wanted` runs within this call, and must not call the uplink.
  void retire(std::function<bool(const std::string& topic)> wanted);
  /// Publishes again the current retained messages whose topics begin with `topic_prefix`.
  void republish(std::string topic_prefix);
  /// Reconnects only if the broker or the subscriptions differ.
  void reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions, uint64_t outbox_max_bytes);

  /// A result on any other topic is given up if the broker hangs up on it. `is_wanted` is kept, and runs on another
  /// thread.
  void insist_on_results(std::function<bool(const std::string& topic)> is_wanted);

  /// False if the broker is known not to take it now.
  [[nodiscard]] bool would_pass(const Message& message) const;
  [[nodiscard]] UplinkStats stats() const;
  /// Delivers what it can and the offline status, saves the rest, and returns by `deadline` whatever the link does.
  void stop(Instant deadline);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace penstock
