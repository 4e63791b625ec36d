// The latest of every device, for those that are asked for it from outside. Safe from any thread.
#pragma once

#include <atomic>
#include <mutex>

#include "output/alarm_states.h"

namespace penstock {

class LiveState {
 public:
  struct Device {
    /// Null until it has been polled.
    std::shared_ptr<const Reading> reading;
    Instant polled_at;
    /// A poll has failed since.
    bool is_failing = false;
    /// Empty while it is online.
    std::string offline_cause;
  };
  struct Snapshot {
    std::map<std::string, Device> devices;
    AlarmStates alarms;
    /// The quiet ones too.
    std::shared_ptr<const AlarmsByDevice> known_alarms = std::make_shared<const AlarmsByDevice>();
  };

  std::unique_ptr<DeviceListener> listen_to(const std::string& device);
  /// Readings and quiet alarms are kept only while someone `may_ask`.
  void configure(bool may_ask, const AlarmsByDevice& alarms);
  void keep_only(const AlarmsByDevice& alarms);
  [[nodiscard]] Snapshot snapshot() const;

 private:
  class Listener;

  std::atomic<bool> keeps_readings_ = false;
  mutable std::mutex mutex_;
  Snapshot latest_;
};

}  // namespace penstock
