#include "control/verdict.h"

#include <fmt/format.h>

namespace penstock {

Verdict Verdict::with_value(const SettingValue& setting) {
  Verdict verdict{.fields = {{"value", setting.value}, {"unit", setting.unit}}};
  if (!setting.reason.empty()) verdict.fields.emplace_back("reason", setting.reason);
  return verdict;
}

CommandResult Verdict::result_of(const Command& command, WallTime ts) && {
  if (!command.name.empty()) fields.emplace(fields.begin(), "name", command.name);
  fields.emplace(fields.begin(), "action", std::string(to_string(command.action)));
  return {command.id, ts, status, std::move(error), std::move(fields), std::move(values), std::move(value_object)};
}

Checked<void> require_permission(Permission granted, Permission needed, std::string_view what) {
  if (granted >= needed) return {};
  return refuse(ErrorCode::not_allowed, fmt::format("{} needs commands: {} in the bus map, and this device has {}",
                                                    what, to_string(needed), to_string(granted)));
}

}  // namespace penstock
