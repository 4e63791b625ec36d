#pragma once

#include <functional>
#include <mutex>

#include "messages/alarm_board.h"
#include "messages/topics.h"

namespace penstock {

/// Turns one device's reports into messages and stored records. It lasts for the whole run, across reloads, so that
/// `seq` never starts again. One thread at a time may report.
class DeviceReporter final : public Reporter {
 public:
  /// What all reporters share.
  struct Outlet {
    Uplink& uplink;
    Topics topics;
    uint64_t run = 0;
    AlarmBoard& board;
    /// These two are called on the reporting thread.
    std::function<void(const std::string& device, const DeviceInfo&)> on_info;
    std::function<void(const std::string& device, const std::vector<SettingValue>&)> on_settings;
    /// Keep each device's latest reading, for the metrics.
    std::atomic<bool> keep_readings = false;
  };

  DeviceReporter(const Outlet& outlet, std::string device)
      : outlet_(outlet), device_(std::move(device)), reading_topic_(topic("reading")) {}

  void reading(const Reading& reading) override;
  void availability(const Availability& availability) override;
  void info(const DeviceInfo& info) override;
  void settings(WallTime ts, const std::vector<SettingValue>& values) override;
  void alarm(const AlarmReport& report, const DeviceMemory* memory) override;
  void calibration(const CalibrationRecord& record, const DeviceMemory& memory) override;
  void result(const CommandResult& result) override;
  void audit(const AuditRecord& record) override;
  Receipt remember(const DeviceMemory& memory) override;

  // Safe from any thread.

  /// Commands handed to the device that have no final result yet. result() counts them down.
  std::atomic<int>& open_commands() { return open_commands_; }
  [[nodiscard]] Reading latest_reading() const;

 private:
  [[nodiscard]] std::string topic(std::string_view leaf) const { return outlet_.topics.of_device(device_, leaf); }
  [[nodiscard]] Changes storing(const DeviceMemory& memory) const;

  const Outlet& outlet_;
  std::string device_;
  std::string reading_topic_;
  uint64_t reading_seq_ = 0;
  uint64_t calibration_seq_ = 0;
  struct AlarmSeq {
    std::string name;
    uint64_t seq = 0;
  };
  std::vector<AlarmSeq> alarm_seqs_;
  std::atomic<int> open_commands_ = 0;
  mutable std::mutex latest_mutex_;
  Reading latest_;
};

/// Logs an entry of the audit trail, and puts it in the journal.
void record_audit(Uplink& uplink, const std::string& device, const AuditRecord& record);

}  // namespace penstock
