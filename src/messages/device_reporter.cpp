#include "messages/device_reporter.h"

#include <spdlog/spdlog.h>

#include "model/text.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

void log_alarm(const std::string& device, const AlarmReport& report) {
  const bool active = report.state.active;
  const auto level = !active                                 ? spdlog::level::info
                     : report.severity == Severity::critical ? spdlog::level::err
                                                             : spdlog::level::warn;
  spdlog::log(level, "alarm: {}: {} ({}) {}{}: {}", device, report.name, to_string(report.severity),
              active ? "rose" : "cleared", is_null(report.value) ? "" : " at " + to_text(report.value),
              printable(report.message));
}

}  // namespace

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
  std::string json = payload::alarm(device_, {outlet_.run, ++counter->seq}, report);
  Changes changes = memory != nullptr ? storing(*memory) : Changes{};
  if (report.rose_or_fell) {
    // The device itself logs going offline, with the cause.
    if (report.name != "offline") log_alarm(device_, report);
    changes.journal = {JournalKind::alarm, device_, json};
  }
  outlet_.uplink.commit(Message{outlet_.topics.alarm(device_, report.name), std::move(json), Delivery::record},
                        std::move(changes));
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
  const auto text_of = [&record](const Value& value) {
    return record.action == Action::set ? quote_unless_plain(to_text(value)) : printable(to_text(value));
  };
  std::string what = quote_unless_plain(record.name);
  if (!is_null(record.old_value)) what += " from " + text_of(record.old_value);
  if (const std::string value = text_of(record.new_value); !is_null(record.new_value) && !value.empty()) {
    what += record.action == Action::set ? " to " + value : " (" + value + ")";
  }
  std::string rest = record.message.empty() ? "" : ": " + printable(record.message);
  if (!record.signature.user.empty()) rest += "; user " + quote(record.signature.user);
  if (!record.signature.comment.empty()) rest += "; comment " + quote(record.signature.comment);
  spdlog::info("audit: {}: command {}: {} {}: {}{}", device, quote(record.id), to_string(record.action), what,
               to_string(record.outcome), rest);
  uplink.commit(std::nullopt, {.journal = JournalEntry{JournalKind::audit, device, payload::audit(device, record)}});
}

}  // namespace penstock
