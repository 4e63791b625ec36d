#include "mqtt/device_reporter.h"

#include <spdlog/spdlog.h>

#include "model/text.h"
#include "store/device_state_json.h"

namespace penstock {

Changes DeviceReporter::storing(const DeviceMemory& memory) const {
  return {.device_state = std::pair{device_, to_json(memory)}};
}

void DeviceReporter::reading(const Reading& reading) {
  outlet_.uplink.send(
      {reading_topic_, payload::reading(device_, {outlet_.run, ++reading_seq_}, reading), Delivery::reading});
  if (!outlet_.keep_readings) return;
  const std::scoped_lock lock(latest_mutex_);
  latest_ = reading;
}

Reading DeviceReporter::latest_reading() const {
  const std::scoped_lock lock(latest_mutex_);
  return latest_;
}

void DeviceReporter::availability(const Availability& availability) {
  outlet_.uplink.send({topic("availability"), payload::availability(availability), Delivery::state});
}

void DeviceReporter::info(const DeviceInfo& info) {
  outlet_.uplink.send({topic("info"), payload::info(device_, info), Delivery::state});
  if (outlet_.on_info) outlet_.on_info(device_, info);
}

void DeviceReporter::settings(WallTime ts, const std::vector<SettingValue>& values) {
  outlet_.uplink.send({topic("settings"), payload::settings(ts, values), Delivery::state});
  if (outlet_.on_settings) outlet_.on_settings(device_, values);
}

void DeviceReporter::alarm(const AlarmReport& report, const DeviceMemory* memory) {
  AlarmSeq* counter = find_named(alarm_seqs_, report.name);
  if (counter == nullptr) counter = &alarm_seqs_.emplace_back(AlarmSeq{report.name});
  const payload::Sequence sequence{outlet_.run, ++counter->seq};
  outlet_.uplink.commit(
      Message{outlet_.topics.alarm(device_, report.name), payload::alarm(device_, sequence, report), Delivery::record},
      memory != nullptr ? storing(*memory) : Changes{});
  outlet_.board.update(device_, report);
}

void DeviceReporter::calibration(const CalibrationRecord& record, const DeviceMemory& memory) {
  const std::string json = payload::calibration(device_, {outlet_.run, ++calibration_seq_}, record);
  Changes changes = storing(memory);
  changes.journal = {JournalKind::calibration, device_, json};
  outlet_.uplink.commit(Message{topic("calibration"), json, Delivery::record}, std::move(changes));
}

void DeviceReporter::result(const CommandResult& result) {
  const std::string json = payload::result(result);
  Changes changes;
  if (is_final(result.status)) {
    changes.final_result = {CommandKey{device_, *result.id}, json};
    --open_commands_;
  }
  if (result.status == Status::rejected) {
    spdlog::info("{}: command {} rejected: {}", device_, quote(*result.id), printable(result.error->message));
  }
  outlet_.uplink.commit(Message{topic("result"), json, Delivery::result}, std::move(changes));
}

void DeviceReporter::audit(const AuditRecord& record) { record_audit(outlet_.uplink, device_, record); }

Receipt DeviceReporter::remember(const DeviceMemory& memory) {
  Receipt receipt = std::make_shared<std::atomic<Storing>>(Storing::pending);
  outlet_.uplink.commit(std::nullopt, storing(memory),
                        [receipt](bool stored) { *receipt = stored ? Storing::stored : Storing::failed; });
  return receipt;
}

void record_audit(Uplink& uplink, const std::string& device, const AuditRecord& record) {
  std::string what = record.name;
  if (!is_null(record.old_value)) what += " from " + to_text(record.old_value);
  if (const std::string value = to_text(record.new_value); !is_null(record.new_value) && !value.empty()) {
    what += record.action == Action::set ? " to " + value : " (" + value + ")";
  }
  spdlog::info("audit: {}: command {}: {} {}: {}{}{}", device, quote(record.id), to_string(record.action),
               printable(what), to_string(record.outcome), record.message.empty() ? "" : ": ",
               printable(record.message));
  uplink.commit(std::nullopt, {.journal = JournalEntry{JournalKind::audit, device, payload::audit(device, record)}});
}

}  // namespace penstock
