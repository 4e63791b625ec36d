#include "store/device_state_json.h"

#include <nlohmann/json.hpp>

namespace penstock {
namespace {

using StateJson = nlohmann::json;

StateJson stored_time(std::optional<WallTime> time) { return time ? StateJson(format_time(*time)) : StateJson(); }

std::optional<WallTime> restored_time(const StateJson& json) {
  return json.is_null() ? std::nullopt : parse_time(json.get<std::string>());
}

StateJson stored_location(const BusPosition& location) {
  return {{"address", location.address}, {"baud", location.baud}};
}
BusPosition restored_location(const StateJson& json) { return {json.at("address"), json.at("baud")}; }

StateJson stored_alarm(const AlarmMemory& alarm) {
  const auto value = as_number(alarm.value);
  return {{"condition", alarm.state.condition},
          {"active", alarm.state.active},
          {"acknowledged", alarm.state.acknowledged},
          {"suppressed", alarm.state.suppressed},
          {"shelved_until", stored_time(alarm.state.shelved_until)},
          {"changed_at", stored_time(alarm.changed_at)},
          {"value", value ? StateJson(*value) : StateJson()},
          {"detail", alarm.detail}};
}

AlarmMemory restored_alarm(const StateJson& json) {
  return {{json.at("condition"), json.at("active"), json.at("acknowledged"), json.at("suppressed"),
           restored_time(json.at("shelved_until"))},
          restored_time(json.at("changed_at")).value_or(WallTime{}),
          json.at("value").is_null() ? Value() : Value(json.at("value").get<double>()),
          json.at("detail")};
}

DeviceMemory restored_memory(const StateJson& json) {
  DeviceMemory memory{.model = json.at("model"),
                      .unfinished_procedure = json.at("unfinished_procedure"),
                      .calibrated_at = restored_time(json.at("calibrated_at"))};
  for (const auto& [name, alarm] : json.at("alarms").items()) memory.alarms[name] = restored_alarm(alarm);
  for (const auto& [name, moved] : json.at("moved_limits").items())
    memory.moved_limits[name] = {moved.at("mapped"), moved.at("limit")};
  for (const auto& [point, knots] : json.at("corrections").items()) {
    if (knots.size() < 2) throw std::invalid_argument("a correction has fewer than two knots");
    for (const StateJson& knot : knots)
      memory.corrections[point].knots.push_back({knot.at("measured"), knot.at("actual")});
  }
  if (const StateJson& moved = json.at("relocation"); !moved.is_null()) {
    memory.relocation = {restored_location(moved.at("mapped")), restored_location(moved.at("current")), {}};
    if (moved.contains("alternative")) memory.relocation->alternative = restored_location(moved.at("alternative"));
  }
  return memory;
}

}  // namespace

std::string to_json(const DeviceMemory& memory) {
  StateJson json{{"model", memory.model},
                 {"alarms", StateJson::object()},
                 {"moved_limits", StateJson::object()},
                 {"corrections", StateJson::object()},
                 {"unfinished_procedure", memory.unfinished_procedure},
                 {"relocation", nullptr},
                 {"calibrated_at", stored_time(memory.calibrated_at)}};
  for (const auto& [name, alarm] : memory.alarms) json["alarms"][name] = stored_alarm(alarm);
  for (const auto& [name, moved] : memory.moved_limits)
    json["moved_limits"][name] = {{"mapped", moved.mapped}, {"limit", moved.limit}};
  for (const auto& [point, correction] : memory.corrections) {
    for (const auto& knot : correction.knots)
      json["corrections"][point].push_back({{"measured", knot.measured}, {"actual", knot.actual}});
  }
  if (const auto& moved = memory.relocation) {
    json["relocation"] = {{"mapped", stored_location(moved->mapped)}, {"current", stored_location(moved->current)}};
    if (moved->alternative) json["relocation"]["alternative"] = stored_location(*moved->alternative);
  }
  return json.dump(-1, ' ', false, StateJson::error_handler_t::replace);
}

tl::expected<DeviceMemory, std::string> device_memory_from_json(std::string_view text) {
  try {
    return restored_memory(StateJson::parse(text));
  } catch (const std::exception& error) {
    return tl::unexpected(error.what());
  }
}

}  // namespace penstock
