#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/broker_settings.h"
#include "store/store.h"

namespace penstock {

enum class Delivery {
  /// Retained, and only the newest counts: status, stats, info, availability, settings, discovery.
  state,
  /// Retained. If undelivered it goes to `<topic>/history`. The first to be dropped.
  reading,
  /// Alarms and calibrations: as a reading, but on disk before it is sent, and the last to be dropped.
  record,
  /// Not retained, on disk before it is sent. If undelivered it goes late to its own topic.
  result,
};

struct Message {
  std::string topic;
  std::string payload;
  Delivery delivery = Delivery::state;
};

struct Incoming {
  std::string topic;
  std::string payload;
  /// It was published with the retain flag, as far as the broker tells.
  bool retained = false;
};

struct UplinkOptions {
  BrokerSettings broker;
  std::string client_id;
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

struct UplinkStats {
  bool connected = false;
  uint64_t connects = 0;
  uint64_t delivered = 0;
  /// Messages that wait for delivery, in memory and on disk.
  uint64_t depth = 0;
  uint64_t disk_bytes = 0;
  uint64_t readings_dropped = 0;
  uint64_t records_dropped = 0;
  /// The database cannot be written, or a damaged one was moved aside in this run. Empty when all is well.
  std::string store_problem;
};

/// The way to the broker, through the outbox. Every method is safe from any thread, and none but stop() waits for
/// the disk or the network.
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
  /// Reconnects only if `broker` differs.
  void reconfigure(BrokerSettings broker, uint64_t outbox_max_bytes);
  /// Reconnects only if they differ.
  void set_subscriptions(std::vector<std::string> subscriptions);

  [[nodiscard]] UplinkStats stats() const;
  /// Delivers what it can and the offline status, saves the rest, and returns by `deadline` whatever the link does.
  void stop(Instant deadline);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace penstock
