#include "daemon/device_reporter.h"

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

void log_audit(const std::string& device, const AuditRecord& record) {
  const auto text_of = [&record](const Value& value) {
    return record.action == Action::set ? quote_unless_plain(to_text(value)) : printable(to_text(value));
  };
  std::string what = record.name.empty() ? "" : " " + quote_unless_plain(record.name);
  if (!is_null(record.old_value)) what += " from " + text_of(record.old_value);
  if (const std::string value = text_of(record.new_value); !is_null(record.new_value) && !value.empty()) {
    what += record.action == Action::set ? " to " + value : " (" + value + ")";
  }
  std::string rest = record.message.empty() ? "" : ": " + printable(record.message);
  if (!record.signature.user.empty()) rest += "; user " + quote(record.signature.user);
  if (!record.signature.comment.empty()) rest += "; comment " + quote(record.signature.comment);
  spdlog::info("audit: {}: command {}: {}{}: {}{}", device, quote(record.id), to_string(record.action), what,
               to_string(record.outcome), rest);
}

}  // namespace

DeviceReporter::DeviceReporter(std::string device, const Outputs& outputs, Uplink& uplink)
    : device_(std::move(device)), uplink_(uplink) {
  for (const auto& output : outputs) listeners_.push_back(output->listen_to(device_));
}

void DeviceReporter::polled(const Poll& poll) {
  for (const auto& listener : listeners_) listener->polled(poll);
}

void DeviceReporter::poll_failed() {
  for (const auto& listener : listeners_) listener->poll_failed();
}

void DeviceReporter::reading(const Reading& reading) {
  for (const auto& listener : listeners_) listener->reading(reading);
}

void DeviceReporter::availability(const Availability& availability) {
  for (const auto& listener : listeners_) listener->availability(availability);
}

void DeviceReporter::info(const DeviceInfo& info) {
  for (const auto& listener : listeners_) listener->info(info);
}

void DeviceReporter::settings(WallTime ts, const std::vector<SettingValue>& values) {
  for (const auto& listener : listeners_) listener->settings(ts, values);
}

void DeviceReporter::alarm(const AlarmReport& report, const DeviceMemory* memory) {
  // The device itself logs going offline, with the cause.
  if (report.rose_or_fell && report.name != kOfflineAlarm) log_alarm(device_, report);
  for (const auto& listener : listeners_) listener->alarm(report, memory);
}

void DeviceReporter::calibration(const CalibrationRecord& record, const DeviceMemory& memory) {
  for (const auto& listener : listeners_) listener->calibration(record, memory);
}

void DeviceReporter::result(const CommandResult& result) {
  if (is_final(result.status)) --open_commands_;
  if (result.status == Status::rejected) {
    spdlog::info("{}: command {} rejected: {}", device_, quote(*result.id), printable(result.error->message));
  }
  for (const auto& listener : listeners_) listener->result(result);
}

void DeviceReporter::audit(const AuditRecord& record) {
  log_audit(device_, record);
  for (const auto& listener : listeners_) listener->audit(record);
}

Receipt DeviceReporter::remember(const DeviceMemory& memory) {
  Receipt receipt = std::make_shared<std::atomic<Storing>>(Storing::pending);
  uplink_.commit(std::nullopt, storing(device_, memory),
                 [receipt](bool stored) { *receipt = stored ? Storing::stored : Storing::failed; });
  return receipt;
}

}  // namespace penstock
