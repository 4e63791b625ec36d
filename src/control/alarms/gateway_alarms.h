#pragma once

#include "control/alarms/alarm_panel.h"
#include "model/stats.h"

namespace penstock {

std::vector<AlarmInfo> gateway_alarms_of(const std::vector<std::string>& ports);

/// The alarms that belong to no device: one for each port, and the outbox's.
class GatewayAlarms {
 public:
  GatewayAlarms(const std::vector<std::string>& ports, const Clock& clock, Reporter& reporter, DeviceMemory memory);

  void observe_port(const std::string& name, PortState state, const std::string& problem);
  /// `dropped` counts the messages lost in this run.
  void observe_outbox(uint64_t dropped, const std::string& store_problem);
  void submit(const Command& command);
  void keep_time() { panel_.end_shelving(); }
  [[nodiscard]] const DeviceMemory& memory() const { return memory_; }

 private:
  std::vector<std::string> ports_;
  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory memory_;
  AlarmPanel panel_;
  std::optional<uint64_t> dropped_;
};

}  // namespace penstock
