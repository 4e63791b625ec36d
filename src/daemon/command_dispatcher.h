// Takes commands from the broker, sees to it that no id is carried out twice, and hands them to their devices.
// It has a thread of its own, as it waits for the disk.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "daemon/device_reporter.h"
#include "messages/command_parser.h"
#include "messages/topics.h"

namespace penstock {

class CommandDispatcher {
 public:
  struct Routes {
    /// Null for a device that does not exist.
    std::function<DeviceReporter*(const std::string& device)> reporter_of;
    std::function<std::vector<std::string>(const std::string& device)> secret_settings_of;
    /// False when the device cannot take it just now.
    std::function<bool(const std::string& device, Command)> submit;
  };

  CommandDispatcher(Store& store, Uplink& uplink, Topics topics, Routes routes)
      : store_(store), uplink_(uplink), topics_(std::move(topics)), routes_(std::move(routes)) {}
  ~CommandDispatcher() { stop(); }

  /// Answers the commands that an earlier run left open, and begins.
  void start(const Outputs& outputs);
  /// Only enqueues, unless the queue is full.
  void take(RelayedCommand command);
  /// What still waits, or comes later, is refused.
  void close();
  /// Also waits for its thread, which may be waiting for the disk.
  void stop();

 private:
  struct Arrival : RelayedCommand {
    Instant at;
  };
  void run();
  void handle(const Arrival& arrival);
  void hand_over(const std::string& device, DeviceReporter& reporter, Command command);
  /// Refuses without waiting for the store.
  void turn_away(const Incoming& message, const Error& error);
  void note_claimed(const std::string& device, const std::string& id);
  bool was_claimed(const std::string& device, const std::string& id);
  /// For an id that is in the store, `claimed` makes this its final result there.
  void reject(const std::string& device, const std::optional<std::string>& id, const Error& error, bool claimed);
  void send_result(const std::string& device, const std::optional<std::string>& id, std::string json, bool claimed);

  Store& store_;
  Uplink& uplink_;
  Topics topics_;
  Routes routes_;
  /// Null until start().
  std::atomic<const Outputs*> outputs_ = nullptr;
  std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<Arrival> queue_;
  size_t queued_bytes_ = 0;
  /// Hashes of the latest ids in the store.
  std::deque<size_t> claimed_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace penstock
