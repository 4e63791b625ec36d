// The thread that owns one port and its devices. Every public method is for other threads.
#pragma once

#include <deque>
#include <mutex>
#include <thread>

#include "control/device.h"
#include "poll/connection_care.h"
#include "poll/scheduler.h"
#include "poll/spare_time.h"
#include "protocol/bus.h"

namespace penstock {

class PortWorker {
 public:
  struct DeviceParts {
    Reporter& reporter;
    DeviceMemory memory;
  };
  /// `predecessor_ended` is the latest at which an earlier process can have used the port.
  PortWorker(std::shared_ptr<const PortConfig> config, const Clock& clock, Instant predecessor_ended,
             const std::function<DeviceParts(const DeviceConfig&)>& parts_of);
  /// Waits for the thread, after stopping it if nobody has.
  ~PortWorker();

  [[nodiscard]] const PortConfig& config() const { return *config_; }
  /// False when it has ended, and takes no more.
  bool submit(const std::string& device, Command command);

  /// To end at the first moment when no command or procedure is under way. False takes that back, if still in time.
  void set_retiring(bool retiring);
  /// Aborts procedures, cleans up after them if that can be done by `deadline`, and ends.
  void stop(Instant deadline);
  [[nodiscard]] bool ended() const { return ended_; }
  /// Once it has ended.
  [[nodiscard]] DeviceMemories memories() const;

  /// Empty until the first attempt to open the port is over.
  [[nodiscard]] std::optional<PortStats> stats() const;
  [[nodiscard]] std::optional<std::pair<PortState, std::string>> state() const;
  [[nodiscard]] size_t devices_online() const;
  /// Its loop has not come round in the time that its last step could take.
  [[nodiscard]] bool stuck() const { return !ended_ && system_clock().now() > next_turn_by_.load(); }

 private:
  void run();
  void serve(Scheduler& scheduler);
  void take_commands();
  void mind_line(Scheduler& scheduler);
  bool mind_refused_settings(Scheduler& scheduler);
  void mind_stray_bytes(Scheduler& scheduler);
  TimedOutcome exchange_with_care(const Scheduler::Turn& turn);
  void allow_lateness(Duration lateness);
  void make_exchange(Scheduler& scheduler, const Scheduler::Turn& turn);
  void set_state(PortState state, const std::string& problem);
  void publish_stats(const Scheduler& scheduler, Instant rests_until = {});
  [[nodiscard]] bool all_idle() const;
  /// Fails when a command has come in first.
  bool close_inbox_if_empty();

  const std::shared_ptr<const PortConfig> config_;
  Instant predecessor_ended_;
  Bus bus_;
  std::deque<Device> devices_;
  PortState state_ = PortState::up;
  std::string problem_;
  int babbles_in_a_row_ = 0;
  bool setting_is_refused_ = false;
  uint64_t stray_bytes_seen_ = 0;
  ConnectionCare connection_;
  SpareTime spare_time_;
  std::optional<Duration> lateness_;
  Instant next_stats_{};

  mutable std::mutex mutex_;
  std::vector<std::pair<std::string, Command>> inbox_;
  bool inbox_closed_ = false;
  std::optional<PortStats> stats_;

  std::atomic<bool> has_commands_ = false;
  std::atomic<bool> retiring_ = false;
  std::atomic<Instant> stop_by_{kNever};
  std::atomic<Instant> next_turn_by_{kNever};
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace penstock
