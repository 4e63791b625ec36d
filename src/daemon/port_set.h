// The ports' workers, kept in step with the bus map. A port whose part of the map is unchanged is left alone.
// Safe from any thread.
#pragma once

#include <list>

#include "control/renaming.h"
#include "daemon/device_reporter.h"
#include "daemon/port_worker.h"

namespace penstock {

class PortSet {
 public:
  PortSet(const Outputs& outputs, Uplink& uplink, const Clock& clock, DeviceMemories memories,
          Instant predecessor_ended)
      : outputs_(outputs),
        uplink_(uplink),
        clock_(clock),
        predecessor_ended_(predecessor_ended),
        memories_(std::move(memories)) {}

  void want(const std::vector<PortConfig>& ports);
  /// Collects workers that have ended, and starts those whose way is clear. True once all is as wanted.
  bool reconcile();
  /// Returns when every worker has ended, or a little after `deadline`.
  void stop(Instant deadline);

  /// Null for a name that is not in the map.
  DeviceReporter* reporter_of(const std::string& device);
  std::vector<std::string> secret_settings_of(const std::string& device);
  /// False while the device's port is being replaced.
  bool submit(const std::string& device, Command command);

  [[nodiscard]] std::vector<PortStats> stats() const;
  void for_each(const std::function<void(const PortWorker&)>& visit) const;

 private:
  [[nodiscard]] bool is_wanted(const PortWorker& worker) const;
  [[nodiscard]] bool is_running(const std::string& device) const;
  void follow_renamed_devices();

  const Outputs& outputs_;
  Uplink& uplink_;
  const Clock& clock_;
  const Instant predecessor_ended_;
  mutable std::mutex mutex_;
  std::vector<std::shared_ptr<const PortConfig>> wanted_;
  bool settled_ = false;
  /// Of the devices that no worker has.
  DeviceMemories memories_;
  std::map<std::string, DeviceReporter> reporters_;
  std::list<PortWorker> workers_;
};

}  // namespace penstock
