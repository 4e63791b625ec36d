// Passes one device's events on to every output, and logs those that a person should hear of.
#pragma once

#include "daemon/outputs.h"
#include "model/reporter.h"

namespace penstock {

/// It lasts for the whole run, across reloads, so that `seq` never starts again.
class DeviceReporter final : public Reporter {
 public:
  DeviceReporter(std::string device, const Outputs& outputs, Uplink& uplink);

  void polled(const Poll& poll) override;
  void poll_failed() override;
  void reading(const Reading& reading) override;
  void availability(const Availability& availability) override;
  void info(const DeviceInfo& info) override;
  void settings(WallTime ts, const std::vector<SettingValue>& values) override;
  void alarm(const AlarmReport& report, const DeviceMemory* memory) override;
  void calibration(const CalibrationRecord& record, const DeviceMemory& memory) override;
  void result(const CommandResult& result) override;
  void audit(const AuditRecord& record) override;
  Receipt remember(const DeviceMemory& memory) override;

  /// Commands handed to the device that have no final result yet. result() counts them down. Safe from any thread.
  std::atomic<int>& open_commands() { return open_commands_; }

 private:
  std::string device_;
  Uplink& uplink_;
  std::vector<std::unique_ptr<DeviceListener>> listeners_;
  std::atomic<int> open_commands_ = 0;
};

}  // namespace penstock
