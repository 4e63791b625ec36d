#include "control/result/result.h"

#include <fmt/format.h>

namespace penstock {

Result Result::with_value(const SettingValue& setting) {
  Result result;
  result.add_value(setting);
  return result;
}

Result Result::not_written(const Fault& fault) {
  return of(fault.kind == FaultKind::refused ? Status::failed : Status::rejected, to_error(fault));
}

Result Result::unsettled(const Fault& fault) {
  return of(Status::unknown, ErrorCode::verify_failed,
            "it may have been written, but cannot be read back: " + fault.detail);
}

Result Result::cut_short(bool write_begun) {
  return write_begun ? of(Status::unknown, ErrorCode::interrupted, "stopped before the write was confirmed")
                     : of(Status::aborted, ErrorCode::interrupted, "stopped before anything was written");
}

void Result::add_value(const SettingValue& setting) {
  fields.emplace_back("value", setting.value);
  fields.emplace_back("unit", setting.unit);
  if (!setting.reason.empty()) fields.emplace_back("reason", setting.reason);
}

void Result::add_message(const std::string& text) {
  const std::string whole = message().empty() ? text : message() + "; " + text;
  if (error) {
    error->message = whole;
    return;
  }
  std::erase_if(fields, [](const auto& field) { return field.first == "message"; });
  fields.emplace_back("message", whole);
}

std::string Result::message() const {
  const Value* own = find_field(fields, "message");
  return error ? error->message : own != nullptr ? to_text(*own) : "";
}

CommandResult Result::as_answer_to(const Command& command, WallTime ts) && {
  if (!command.name.empty()) fields.emplace(fields.begin(), "name", command.name);
  fields.emplace(fields.begin(), "action", std::string(to_string(command.action)));
  return {
      command.id,          ts, status, std::move(error), std::move(fields), std::move(values), std::move(value_object),
      std::move(registers)};
}

Checked<void> require_permission(Permission granted, Permission needed, std::string_view what) {
  if (granted >= needed) return {};
  return refuse(ErrorCode::not_allowed, fmt::format("{} needs commands: {} in the bus map, and this device has {}",
                                                    what, to_string(needed), to_string(granted)));
}

}  // namespace penstock
