#include "store/device_state_json.h"

#include <nlohmann/json.hpp>

// What the first format had is always written, in its first shape. Later members are left out while they say nothing.
namespace penstock {
namespace {

using StateJson = nlohmann::json;

StateJson stored_time(std::optional<WallTime> time) { return time ? StateJson(format_time(*time)) : StateJson(); }

std::optional<WallTime> restored_time(const StateJson& json) {
  return json.is_null() ? std::nullopt : parse_time(json.get<std::string>());
}

StateJson stored_number(const Value& value) { return as_number(value) ? StateJson(*as_number(value)) : StateJson(); }
Value restored_number(const StateJson& json) { return json.is_null() ? Value() : Value(json.get<double>()); }

StateJson stored_location(const BusPosition& location) {
  return {{"address", location.address}, {"baud", location.baud}};
}
BusPosition restored_location(const StateJson& json) { return {json.at("address"), json.at("baud")}; }

StateJson stored_knot(const Correction::Knot& knot) { return {{"measured", knot.measured}, {"actual", knot.actual}}; }
Correction::Knot restored_knot(const StateJson& json) { return {json.at("measured"), json.at("actual")}; }

StateJson stored_basis(const Basis& basis) { return {{"site", basis.site}, {"instrument", basis.instrument}}; }
Basis restored_basis(const StateJson& json) { return {json.at("site"), json.at("instrument")}; }

Duration shelf_left_by_dates(const AlarmMemory& alarm) {
  if (!alarm.state.shelved_until || !alarm.changed_at) return 0s;
  return std::clamp<Duration>(*alarm.state.shelved_until - *alarm.changed_at, 0s, kLongestShelving);
}

StateJson stored_alarm(const AlarmMemory& alarm) {
  StateJson json{{"condition", alarm.state.condition},
                 {"active", alarm.state.active},
                 {"acknowledged", alarm.state.acknowledged},
                 {"suppressed", alarm.state.suppressed},
                 {"shelved_until", stored_time(alarm.state.shelved_until)},
                 {"changed_at", stored_time(alarm.changed_at)},
                 {"value", stored_number(alarm.value)},
                 {"detail", alarm.detail}};
  if (alarm.shelf_left != shelf_left_by_dates(alarm)) json["shelf_left_ms"] = alarm.shelf_left / 1ms;
  return json;
}

AlarmMemory restored_alarm(const StateJson& json) {
  AlarmMemory alarm{{json.at("condition"), json.at("active"), json.at("acknowledged"), json.at("suppressed"),
                     restored_time(json.at("shelved_until"))},
                    restored_time(json.at("changed_at")),
                    restored_number(json.at("value")),
                    json.at("detail")};
  alarm.shelf_left =
      json.contains("shelf_left_ms") ? 1ms * json["shelf_left_ms"].get<int64_t>() : shelf_left_by_dates(alarm);
  return alarm;
}

void store_corrections(const CorrectionsByPoint& corrections, StateJson& json) {
  for (const auto& [point, correction] : corrections) {
    for (const auto& knot : correction.knots) json["corrections"][point].push_back(stored_knot(knot));
    if (correction.made_against.site.empty()) continue;
    StateJson& more = json["correction_details"][point] = {{"made_against", stored_basis(correction.made_against)},
                                                           {"suspended", correction.suspended},
                                                           {"approved", correction.approved}};
    if (correction.zero) more["zero"] = stored_knot(*correction.zero);
    if (const auto& witness = correction.witness) {
      more["witness"] = {{"signal", witness->signal}, {"shown", witness->shown}, {"live", witness->live}};
    }
  }
}

CorrectionsByPoint restored_corrections(const StateJson& json) {
  CorrectionsByPoint corrections;
  const StateJson details = json.value("correction_details", StateJson::object());
  for (const auto& [point, knots] : json.at("corrections").items()) {
    if (knots.size() < 2) throw std::invalid_argument("a correction has fewer than two knots");
    Correction& correction = corrections[point];
    for (const StateJson& knot : knots) correction.knots.push_back(restored_knot(knot));
    if (!details.contains(point)) continue;
    const StateJson& more = details.at(point);
    correction.made_against = restored_basis(more.at("made_against"));
    correction.suspended = more.at("suspended");
    correction.approved = more.at("approved");
    if (more.contains("zero")) correction.zero = restored_knot(more["zero"]);
    if (more.contains("witness")) {
      const StateJson& witness = more["witness"];
      correction.witness = {witness.at("signal"), witness.at("shown"), witness.at("live")};
    }
  }
  return corrections;
}

StateJson stored_procedure(const UnfinishedProcedure& procedure) {
  return {{"instrument", stored_basis(procedure.instrument)},
          {"outcome_pending", procedure.outcome_pending},
          {"id", procedure.command_id},
          {"user", procedure.signature.user},
          {"comment", procedure.signature.comment},
          {"standards", procedure.standards},
          {"slope", stored_number(procedure.before.slope)},
          {"offset", stored_number(procedure.before.offset)}};
}

std::optional<UnfinishedProcedure> restored_procedure(const StateJson& json) {
  const std::string name = json.at("unfinished_procedure");
  if (name.empty()) return std::nullopt;
  if (!json.contains("unfinished_details")) return UnfinishedProcedure{name};
  const StateJson& more = json["unfinished_details"];
  return UnfinishedProcedure{name,
                             restored_basis(more.at("instrument")),
                             more.at("outcome_pending"),
                             more.at("id"),
                             {more.at("user"), more.at("comment")},
                             more.at("standards"),
                             {restored_number(more.at("slope")), restored_number(more.at("offset"))}};
}

DeviceMemory restored_memory(const StateJson& json) {
  DeviceMemory memory{.model = json.at("model"),
                      .place = json.value("place", ""),
                      .corrections = restored_corrections(json),
                      .unfinished = restored_procedure(json),
                      .calibrated_at = restored_time(json.at("calibrated_at")),
                      .newest_time = restored_time(json.value("newest_time", StateJson()))};
  for (const auto& [name, alarm] : json.at("alarms").items()) memory.alarms[name] = restored_alarm(alarm);
  for (const auto& [name, moved] : json.at("moved_limits").items())
    memory.moved_limits[name] = {moved.at("mapped"), moved.at("limit")};
  const StateJson calibrations = json.value("calibrations", StateJson::object());
  for (const auto& [point, entry] : calibrations.items()) {
    memory.calibrations[point] = {restored_time(entry.at("calibrated_at")), entry.at("failure"), entry.at("poor_slope"),
                                  entry.at("poor_slope_by")};
  }
  if (json.contains("sensor")) {
    const StateJson& sensor = json["sensor"];
    memory.sensor = {sensor.at("out"), sensor.at("between_points"), sensor.at("overstayed"),
                     1ms * sensor.at("lag_ms").get<int64_t>(), sensor.at("recovering")};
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
                 {"unfinished_procedure", memory.unfinished ? memory.unfinished->name : ""},
                 {"relocation", nullptr},
                 {"calibrated_at", stored_time(memory.calibrated_at)}};
  for (const auto& [name, alarm] : memory.alarms) json["alarms"][name] = stored_alarm(alarm);
  for (const auto& [name, moved] : memory.moved_limits)
    json["moved_limits"][name] = {{"mapped", moved.mapped}, {"limit", moved.limit}};
  store_corrections(memory.corrections, json);
  for (const auto& [point, entry] : memory.calibrations) {
    json["calibrations"][point] = {{"calibrated_at", stored_time(entry.calibrated_at)},
                                   {"failure", entry.failure},
                                   {"poor_slope", entry.poor_slope},
                                   {"poor_slope_by", entry.poor_slope_by}};
  }
  if (const SensorMemory& sensor = memory.sensor; sensor != SensorMemory{}) {
    json["sensor"] = {{"out", sensor.out},
                      {"between_points", sensor.between_points},
                      {"overstayed", sensor.overstayed},
                      {"lag_ms", sensor.lag / 1ms},
                      {"recovering", sensor.recovering}};
  }
  if (memory.unfinished && !memory.unfinished->instrument.site.empty()) {
    json["unfinished_details"] = stored_procedure(*memory.unfinished);
  }
  if (const auto& moved = memory.relocation) {
    json["relocation"] = {{"mapped", stored_location(moved->mapped)}, {"current", stored_location(moved->current)}};
    if (moved->alternative) json["relocation"]["alternative"] = stored_location(*moved->alternative);
  }
  if (!memory.place.empty()) json["place"] = memory.place;
  if (memory.newest_time) json["newest_time"] = stored_time(memory.newest_time);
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
