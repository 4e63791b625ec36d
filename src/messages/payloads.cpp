#include "messages/payloads.h"

#include <array>

#include "messages/json_writer.h"

namespace penstock::payload {
namespace {

Value milliseconds(Duration duration) { return round_decimal(to_seconds(duration) * 1000, 1); }
Value time_or_null(std::optional<WallTime> time) { return time ? Value(format_time(*time)) : Value(); }

JsonWriter begin_sequenced(WallTime ts, std::string_view device, Sequence sequence) {
  JsonWriter json;
  json.open_object().time("ts", ts).text("device", device).value("run", sequence.run).value("seq", sequence.seq);
  return json;
}

void write_counters(JsonWriter& json, const Counters& counters, double line_load) {
  json.value("polls", counters.polls)
      .value("failed_polls", counters.failed_polls)
      .value("missed_slots", counters.missed_slots)
      .value("exchanges", counters.exchanges)
      .value("timeouts", counters.timeouts)
      .value("corrupt_frames", counters.corrupt_frames)
      .value("refusals", counters.refusals)
      .value("retries", counters.retries)
      .value("reply_time_ms", counters.replies > 0 ? milliseconds(counters.reply_time / counters.replies) : Value())
      .value("reply_time_max_ms", counters.replies > 0 ? milliseconds(counters.longest_reply_time) : Value())
      .value("line_load", round_decimal(line_load, 4));
}

void write_settings(JsonWriter& json, const std::vector<SettingValue>& values) {
  json.open_object("values");
  for (const SettingValue& setting : values) {
    json.open_object(setting.name).value("value", setting.value).text("unit", setting.unit);
    json.text_if_any("reason", setting.reason).close_object();
  }
  json.close_object();
}

void write_signature(JsonWriter& json, const Signature& signature) {
  json.text_if_any("user", signature.user).text_if_any("comment", signature.comment);
}

void write_numbers(JsonWriter& json, std::string_view key, const std::vector<double>& numbers) {
  json.open_array(key);
  for (const double number : numbers) json.value({}, number);
  json.close_array();
}

void write_range(JsonWriter& json, const Range& range) {
  json.number_if_any("min", range.min).number_if_any("max", range.max);
}

void write_setting_info(JsonWriter& json, const SettingInfo& setting, const DeviceInfo& info) {
  json.open_object(setting.name).text("unit", setting.unit).text("type", to_string(setting.kind));
  write_range(json, setting.range);
  json.number_if_any("step", setting.step);
  if (!setting.choices.empty()) json.texts("choices", setting.choices);
  json.value("writable", setting.write && *setting.write <= info.commands);
  if (setting.is_write_only) json.value("write_only", true);
  if (setting.write) json.text("needs", to_string(*setting.write));
  if (const auto limits = info.limits.find(setting.name); limits != info.limits.end()) {
    write_range(json.open_object("limits"), limits->second);
    json.close_object();
  }
  json.text_if_any("description", setting.description).close_object();
}

void write_procedure_info(JsonWriter& json, const ProcedureInfo& procedure) {
  json.open_object(procedure.name).text("needs", to_string(procedure.permission));
  json.text_if_any("description", procedure.description).open_object("args");
  for (const ArgumentInfo& argument : procedure.arguments) {
    write_range(json.open_object(argument.name).text_if_any("unit", argument.unit), argument.range);
    if (!argument.choices.empty()) json.texts("choices", argument.choices);
    if (!is_null(argument.fallback)) json.value("default", argument.fallback);
    if (argument.is_text) json.text("type", "text");
    if (argument.most_values > 1) json.value("max_values", uint64_t{argument.most_values});
    json.close_object();
  }
  json.close_object().close_object();
}

}  // namespace

std::string status(bool online, std::string_view version, uint64_t run, WallTime started) {
  JsonWriter json;
  json.open_object().text("state", online ? "online" : "offline").text("version", version).value("run", run);
  return json.time("started", started).finish();
}

std::string stats(WallTime ts, uint64_t run, Duration uptime, const std::vector<PortStats>& ports,
                  const UplinkStats& uplink) {
  JsonWriter json;
  json.open_object().time("ts", ts).value("run", run).value("uptime_s", int64_t{uptime / 1s}).open_object("ports");
  for (const PortStats& port : ports) {
    json.open_object(port.name).text("state", to_string(port.state)).text_if_any("problem", port.problem);
    write_counters(json, port.counters, port.line_load);
    json.value("stray_bytes", port.stray_bytes).value("reopens", port.reopens).close_object();
  }
  json.close_object().open_object("devices");
  for (const PortStats& port : ports) {
    for (const DeviceStats& device : port.devices) {
      json.open_object(device.name).text("port", port.name).text("state", device.online ? "online" : "offline");
      write_counters(json, device.counters, device.line_load);
      json.close_object();
    }
  }
  json.close_object().open_object("outbox").value("depth", uplink.depth).value("disk_bytes", uplink.disk_bytes);
  json.value("readings_dropped", uplink.readings_dropped).value("records_dropped", uplink.records_dropped);
  json.text_if_any("problem", uplink.store_problem).close_object();
  json.open_object("broker").value("connects", uplink.connects).value("delivered", uplink.delivered);
  if (uplink.given_up > 0) json.value("given_up", uplink.given_up);
  if (!uplink.set_aside.empty()) json.texts("set_aside", uplink.set_aside);
  return json.close_object().finish();
}

std::string alarm_summary(WallTime ts, const AlarmSummary& summary) {
  JsonWriter json;
  json.open_object().time("ts", ts).value("active", summary.active).value("unacknowledged", summary.unacknowledged);
  json.value("shelved", summary.shelved).value("suppressed", summary.suppressed);
  return json.value("highest_severity", summary.highest ? Value(std::string(to_string(*summary.highest))) : Value())
      .finish();
}

std::string info(std::string_view device, const DeviceInfo& info) {
  JsonWriter json;
  json.open_object()
      .time("ts", info.ts)
      .text("device", device)
      .text_if_any("title", info.title)
      .text("model", info.model)
      .text("description", info.description);
  json.text("protocol", to_string(info.endpoint.protocol)).value("address", int64_t{info.endpoint.address});
  json.text("serial", to_string(info.endpoint.serial)).value("interval_ms", milliseconds(info.interval));
  if (info.summary_period) json.value("summary_s", int64_t{*info.summary_period / 1s});
  if (!info.publishes_readings) json.value("readings", false);
  json.text("commands", to_string(info.commands)).open_object("identity").fields(info.identity).close_object();
  json.open_object("points");
  for (const PointInfo& point : info.catalog->points) {
    write_range(json.open_object(point.name).text("unit", point.unit).text("type", to_string(point.kind)), point.range);
    json.text_if_any("description", point.description).close_object();
  }
  json.close_object().open_object("settings");
  for (const SettingInfo& setting : info.catalog->settings) write_setting_info(json, setting, info);
  json.close_object().open_object("alarms");
  for (const AlarmInfo& each : info.catalog->alarms) {
    json.open_object(each.name).text("severity", to_string(each.severity)).text("message", each.message).close_object();
  }
  json.close_object().open_object("procedures");
  for (const ProcedureInfo& procedure : info.catalog->procedures) write_procedure_info(json, procedure);
  return json.close_object().finish();
}

std::string availability(const Availability& availability) {
  JsonWriter json;
  json.open_object().time("ts", availability.ts).text("state", availability.online ? "online" : "offline");
  json.value("reason", availability.online ? Value() : Value(availability.reason));
  return json.text_if_any("message", availability.detail).finish();
}

std::string reading(std::string_view device, Sequence sequence, const Reading& reading) {
  JsonWriter json = begin_sequenced(reading.ts, device, sequence);
  json.open_object("values");
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const PointInfo& point = reading.catalog->points[index];
    const Sample& sample = reading.samples[index];
    json.open_object(point.name)
        .value("value", sample.value)
        .text("unit", point.unit)
        .text("quality", to_string(sample.quality));
    json.text_if_any("reason", sample.reason).number_if_any("uncorrected", sample.uncorrected);
    if (sample.read_at) json.time("ts", *sample.read_at);
    json.close_object();
  }
  return json.close_object().finish();
}

std::string summary(std::string_view device, std::optional<Sequence> sequence, const Summary& summary) {
  JsonWriter json;
  json.open_object().time("ts", summary.period.to).time("from", summary.period.from).text("device", device);
  if (sequence) json.value("run", sequence->run).value("seq", sequence->seq);
  json.open_object("values");
  for (const auto& [name, unit, tally, measurement] : summary.points) {
    json.open_object(name).value("min", tally.min()).value("mean", tally.mean()).value("max", tally.max());
    json.text("unit", unit).value("good", tally.polls > 0 ? tally.share_of(summary.period.length()) : 0.0);
    json.close_object();
  }
  return json.close_object().finish();
}

std::string settings(WallTime ts, const std::vector<SettingValue>& values) {
  JsonWriter json;
  write_settings(json.open_object().time("ts", ts), values);
  return json.finish();
}

std::string alarm(std::string_view device, Sequence sequence, const AlarmReport& report) {
  constexpr std::array kSources{"limit", "instrument", "communication", "upkeep"};
  const AlarmState& state = report.state;
  JsonWriter json = begin_sequenced(report.ts, device, sequence);
  json.text("name", report.name).value("active", state.active).value("acknowledged", state.acknowledged);
  json.value("shelved", state.shelved_until.has_value()).value("suppressed", state.suppressed);
  if (state.shelved_until) json.time("shelved_until", *state.shelved_until);
  json.text("severity", to_string(report.severity)).text("source", kSources.at(static_cast<size_t>(report.source)));
  json.value("value", report.value).value("limit", report.limit ? Value(*report.limit) : Value());
  return json.text("message", report.message).finish();
}

std::string calibration(std::string_view device, Sequence sequence, const CalibrationRecord& record) {
  JsonWriter json = begin_sequenced(record.ts, device, sequence);
  json.text("id", record.id)
      .text("procedure", record.procedure)
      .text("in", record.in_gateway ? "gateway" : "instrument");
  write_numbers(json.text_if_any("point", record.point), "standards", record.standards);
  if (!record.measured.empty()) write_numbers(json, "measured", record.measured);
  if (!record.as_found.empty()) write_numbers(json, "as_found", record.as_found);
  if (!record.as_left.empty()) write_numbers(json, "as_left", record.as_left);
  json.text("outcome", to_string(record.outcome)).text_if_any("message", record.message).fields(record.findings);
  write_signature(json, record.signature);
  json.open_object("before").value("slope", record.before.slope).value("offset", record.before.offset).close_object();
  json.open_object("after").value("slope", record.after.slope).value("offset", record.after.offset).close_object();
  json.text_if_any("slope_unit", record.slope_unit).text_if_any("offset_unit", record.offset_unit);
  return json.value("next_due", time_or_null(record.next_due)).finish();
}

std::string result(const CommandResult& result) {
  JsonWriter json;
  json.open_object().value("id", result.id ? Value(*result.id) : Value()).time("ts", result.ts);
  json.text("status", to_string(result.status)).fields(result.fields);
  if (!result.value_object.empty()) json.open_object("value").fields(result.value_object).close_object();
  if (result.values) write_settings(json, *result.values);
  if (result.registers) {
    json.open_array("values");
    for (const uint16_t word : *result.registers) json.value({}, int64_t{word});
    json.close_array();
  }
  if (result.error) {
    json.open_object("error")
        .text("code", to_string(result.error->code))
        .text("message", result.error->message)
        .close_object();
  }
  return json.finish();
}

std::string audit(std::string_view device, const AuditRecord& record) {
  JsonWriter json;
  json.open_object()
      .time("ts", record.ts)
      .text("device", device)
      .text("id", record.id)
      .text("action", to_string(record.action));
  json.text("name", record.name).value("old", record.old_value).value("new", record.new_value);
  if (!is_null(record.held_value)) json.value("held", record.held_value);
  write_signature(json, record.signature);
  return json.text("outcome", to_string(record.outcome)).text_if_any("message", record.message).finish();
}

}  // namespace penstock::payload
