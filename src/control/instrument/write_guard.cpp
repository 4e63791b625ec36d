#include "control/instrument/write_guard.h"

#include <fmt/format.h>

namespace penstock {
namespace {

std::vector<WrittenSetting> written_by(const WritePlan& plan) {
  std::vector<WrittenSetting> settings = plan.also_written;
  if (!plan.result.name.empty()) settings.insert(settings.begin(), {plan.result.name, plan.limited_value});
  return settings;
}

}  // namespace

Checked<void> WriteGuard::check_limit(const WrittenSetting& setting) const {
  const auto limits = config_.limits.find(setting.name);
  if (limits == config_.limits.end()) return {};
  if (!setting.value) {
    return refuse(
        ErrorCode::scale_unknown,
        fmt::format("{} has limits in the bus map, and without a sure scale it cannot be held to them", setting.name));
  }
  if (limits->second.contains(*setting.value)) return {};
  return refuse(ErrorCode::out_of_range, fmt::format("{} is outside the bus map's limits for {}: {}", *setting.value,
                                                     setting.name, to_string(limits->second)));
}

Checked<void> WriteGuard::check_limits(const WritePlan& plan) const {
  for (const WrittenSetting& setting : written_by(plan)) {
    if (auto allowed = check_limit(setting); !allowed) return allowed;
  }
  for (const std::string& name : plan.zeroes) {
    if (config_.commands == Permission::service || check_limit({name, 0})) continue;
    return refuse(ErrorCode::not_allowed,
                  fmt::format("the instrument would set {} to 0, outside the bus map's limits of {}; hold the dosing, "
                              "and do it with commands: service",
                              name, to_string(config_.limits.find(name)->second)));
  }
  return {};
}

Checked<void> WriteGuard::check_budget(const WritePlan& plan) {
  const Instant now = clock_.now();
  for (const WrittenSetting& setting : written_by(plan)) {
    auto& times = writes_[setting.name];
    std::erase_if(times, [now](Instant time) { return now - time >= 1h; });
    if (std::ssize(times) < config_.max_writes_per_hour) continue;
    const Duration wait = std::chrono::ceil<std::chrono::seconds>(times.front() + 1h - now);
    return refuse(ErrorCode::rate_limited,
                  fmt::format("{} has had its max_writes_per_hour of {}; try again in {}", setting.name,
                              config_.max_writes_per_hour, format_duration(wait)));
  }
  return {};
}

void WriteGuard::spend(const WritePlan& plan) {
  for (const WrittenSetting& setting : written_by(plan)) writes_[setting.name].push_back(clock_.now());
}

}  // namespace penstock
