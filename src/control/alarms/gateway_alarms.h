// The gateway's own alarms.
#pragma once

#include "control/alarms/annunciator.h"
#include "control/alarms/checked_clock.h"
#include "model/stats.h"

namespace penstock {

std::vector<AlarmInfo> gateway_alarms_of(const std::vector<std::string>& ports);

/// The latest date in a device's memory, of those that tell when something happened.
std::optional<WallTime> newest_date_in(const DeviceMemory& memory);

/// The alarms that belong to no device: one for each port, the outbox's and the clock's.
class GatewayAlarms {
 public:
  GatewayAlarms(const std::vector<std::string>& ports, CheckedClock& clock, Reporter& reporter, DeviceMemory memory,
                const std::string& store_problem = {});

  void observe_port(const std::string& name, PortState state, const std::string& problem);
  /// `dropped` counts the messages lost in this run.
  void observe_outbox(uint64_t dropped, const std::string& store_problem);
  void submit(const Command& command);
  void keep_time();
  /// For a stop: the next start then knows how far the clock had come.
  void store_time();
  [[nodiscard]] const DeviceMemory& memory() const { return memory_; }

 private:
  std::vector<std::string> ports_;
  CheckedClock& clock_;
  Reporter& reporter_;
  DeviceMemory memory_;
  Annunciator annunciator_;
  std::optional<uint64_t> dropped_;
  WallTime stored_time_;
};

}  // namespace penstock
