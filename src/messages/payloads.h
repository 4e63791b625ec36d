// The JSON of each topic. config/payloads.schema.json describes it.
#pragma once

#include "model/device_listener.h"
#include "model/stats.h"
#include "model/summary.h"

namespace penstock::payload {

/// What makes gaps and duplicates show.
struct Sequence {
  uint64_t run = 0;
  uint64_t seq = 0;
};

struct AlarmSummary {
  uint64_t active = 0;
  uint64_t unacknowledged = 0;
  uint64_t shelved = 0;
  uint64_t suppressed = 0;
  std::optional<Severity> highest;
  bool operator==(const AlarmSummary&) const = default;
};

std::string status(bool online, std::string_view version, uint64_t run, WallTime started);
std::string stats(WallTime ts, uint64_t run, Duration uptime, const std::vector<PortStats>& ports,
                  const UplinkStats& uplink);
std::string alarm_summary(WallTime ts, const AlarmSummary& summary);

std::string info(std::string_view device, const DeviceInfo& info);
std::string availability(const Availability& availability);
std::string reading(std::string_view device, Sequence sequence, const Reading& reading);
/// One from the record has no sequence.
std::string summary(std::string_view device, std::optional<Sequence> sequence, const Summary& summary);
std::string settings(WallTime ts, const std::vector<SettingValue>& values);
std::string alarm(std::string_view device, Sequence sequence, const AlarmReport& report);
std::string calibration(std::string_view device, Sequence sequence, const CalibrationRecord& record);
std::string result(const CommandResult& result);
/// For the journal.
std::string audit(std::string_view device, const AuditRecord& record);

}  // namespace penstock::payload
