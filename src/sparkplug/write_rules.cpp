#include "sparkplug/write_rules.h"

#include <fmt/format.h>

#include "messages/json_writer.h"
#include "model/reserved_names.h"
#include "model/text.h"
#include "sparkplug/metric_names.h"

namespace penstock::sparkplug {
namespace {

constexpr std::string_view kIdPrefix = "sparkplug:";

Checked<void> check_kind(const Declaration& declared, const Value& value) {
  const auto takes = [&declared](bool fits, std::string_view kind) -> Checked<void> {
    if (fits) return {};
    return refuse(ErrorCode::bad_request, fmt::format("{} takes {}", declared.name, kind));
  };
  switch (declared.type) {
    case DataType::boolean: return takes(std::holds_alternative<bool>(value), "true or false");
    case DataType::string: return takes(std::holds_alternative<std::string>(value), "a text");
    default: return takes(as_number(value).has_value(), "a number");
  }
}

}  // namespace

std::string command_id(uint64_t timestamp, std::string_view metric) {
  return fmt::format("{}{}:{}", kIdPrefix, timestamp, metric);
}

std::optional<std::string> metric_in_command_id(std::string_view id) {
  const size_t colon = id.find(':', kIdPrefix.size());
  if (!id.starts_with(kIdPrefix) || colon == std::string_view::npos) return std::nullopt;
  return std::string(id.substr(colon + 1));
}

Checked<std::string> command_for(const Write& write, uint64_t timestamp, const Declaration* declared) {
  if (declared == nullptr) return refuse(ErrorCode::unknown_name, "there is no metric " + quote(write.metric));
  if (!write.value) return refuse(ErrorCode::bad_request, write.value.error());
  const Value& value = *write.value;
  const auto alarm = kAcknowledgedMetric.middle_of(write.metric);
  const auto limit = kLimitMetric.middle_of(write.metric);
  const auto setting = limit ? kLimitSetting.of(*limit) : kSettingMetric.middle_of(write.metric);
  if (!alarm && !setting && write.metric != kRequestMetric)
    return refuse(ErrorCode::not_allowed, write.metric + " can only be read");
  if (const auto kind = check_kind(*declared, value); !kind) return tl::unexpected(kind.error());
  if (write.metric == kRequestMetric) return std::get<std::string>(value);
  if (alarm && !std::get<bool>(value)) return refuse(ErrorCode::not_allowed, "an acknowledgement cannot be taken back");

  JsonWriter json;
  json.open_object().text("id", command_id(timestamp, write.metric)).text("user", "sparkplug");
  if (alarm) return json.text("action", "acknowledge").text("name", *alarm).finish();
  return json.text("action", "set").text("name", *setting).value("value", value).finish();
}

std::string stand_in_for(const std::string& id) {
  return JsonWriter().open_object().text("id", id).text("action", "get").finish();
}

Checked<void> check_vouches_for_nothing(const Write& write, const std::map<std::string, AlarmState>& alarms) {
  const std::string name = kAcknowledgedMetric.middle_of(write.metric).value_or("");
  const bool is_about_sensor = name.ends_with(kCalibrationUnfinishedAlarm);
  const auto alarm = alarms.find(name);
  if ((!is_about_sensor && name != kClockUnsetAlarm) || (alarm != alarms.end() && !alarm->second.active)) return {};
  return refuse(
      ErrorCode::not_allowed,
      fmt::format("this would confirm that {}; if that is so, send acknowledge with its name to {}",
                  is_about_sensor ? "the sensor is back in the process" : "the clock is right", kRequestMetric));
}

Checked<void> check_age(uint64_t timestamp, Duration expiry, WallTime now) {
  const uint64_t ours = epoch_milliseconds(now);
  if (std::max(ours, timestamp) - std::min(ours, timestamp) <= static_cast<uint64_t>(expiry / 1ms)) return {};
  return refuse(ErrorCode::expired,
                fmt::format("its time stamp is more than {} {} the gateway's clock; if it is new, set both clocks",
                            format_duration(expiry), timestamp < ours ? "behind" : "ahead of"));
}

}  // namespace penstock::sparkplug
