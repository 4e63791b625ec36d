#include "sim/report.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <set>

namespace penstock::sim {
namespace {

using Json = nlohmann::ordered_json;

std::string dump(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

Json summary(const Line& line) {
  Json json{{line.port->is_tcp() ? "tcp" : "path", line.port->location()},
            {"paced", line.bus.paced},
            {"echo", line.bus.echo},
            {"bytes_received", line.bus.bytes_received},
            {"connections", line.port->connections},
            {"shortest_silence", nullptr}};
  if (line.bus.shortest_silence) json["shortest_silence"] = seconds(*line.bus.shortest_silence);
  return json;
}

Json summary(const Device& device, Time now) {
  const Instrument& instrument = *device.instrument;
  const Sensor& sensor = instrument.water.sensor;
  return {
      {"model", device.model.name},
      {"protocol", instrument.link.protocol_name()},
      {"address", instrument.link.address},
      {"baud", instrument.link.baud},
      {"format", instrument.link.format},
      {"on", device.on},
      {"mode", instrument.mode()},
      {"values", instrument.water.values(now)},
      {"standard", instrument.water.standards()},
      {"sensor",
       {{"slope", sensor.slope}, {"offset", sensor.offset}, {"ageing", sensor.ageing}, {"lag", seconds(sensor.lag)}}}};
}

std::string device_entry(const Device& device) {
  const Link& link = device.instrument->link;
  std::string secrets = device.model.secrets.empty() ? "" : "        secrets:  # the simulator takes any\n";
  for (const std::string& name : device.model.secrets) secrets += fmt::format("          {}: \"1\"\n", name);
  return fmt::format(
             "      - name: {}\n        model: {}\n        protocol: {}\n        address: {}\n{}        commands: "
             "operate\n",
             device.name, device.model.name, link.protocol_name(), link.address,
             link.protocol == Protocol::modbus_tcp ? ""
                                                   : fmt::format("        serial: {} {}\n", link.baud, link.format)) +
         secrets;
}

bool measures_ph(const Device& device) {
  constexpr Cell kShinkoMeterType{Table::holding, 0x65};
  if (device.model.name == "shinko-feb-102-ph") return device.instrument->cells({}).at(kShinkoMeterType) == 0;
  return device.model.name == "twinno-t6000-ph";
}

}  // namespace

std::string describe(std::list<Line>& lines, Time now) {
  Json summaries = Json::object();
  for (Line& line : lines) {
    Json& entry = summaries[line.name] = summary(line);
    entry["devices"] = Json::object();
    for (Device& device : line.bus.devices) {
      device.advance(now);
      entry["devices"][device.name] = summary(device, now);
    }
  }
  return dump(summaries);
}

std::string describe(const Line& line) { return dump(summary(line)); }

std::string describe(const Device& device, Time now) {
  Json json = summary(device, now);
  const Counts& counts = device.counts;
  json["counts"] = {{"requests", counts.requests},
                    {"replies", counts.replies},
                    {"refusals", counts.refusals},
                    {"too_soon", counts.too_soon},
                    {"faults", counts.faults}};
  json["faults_pending"] = device.faults.size();
  json["reads"] = Json::object();
  for (const auto& [start, count] : device.reads) json["reads"][std::to_string(start)] = count;
  json["writes"] = Json::array();
  for (const auto& [time, request] : device.writes) {
    json["writes"].push_back({{"time", seconds(time.time_since_epoch())},
                              {"function", request.function},
                              {"register", request.start},
                              {"values", request.values}});
  }
  for (const auto& table : table_names()) json[table] = Json::object();
  for (const auto& [cell, value] : device.instrument->cells(now)) {
    json[table_names()[static_cast<size_t>(cell.table) - 1]][std::to_string(cell.address)] = value;
  }
  return dump(json);
}

std::multimap<std::string, std::string> own_profiles(const std::list<Line>& lines) {
  std::set<std::pair<std::string, std::string>> all;
  for (const Line& line : lines) {
    for (const Device& device : line.bus.devices)
      all.insert(device.model.own_profiles.begin(), device.model.own_profiles.end());
  }
  return {all.begin(), all.end()};
}

std::string bus_map(const std::list<Line>& lines, const std::filesystem::path& folder, const std::string& broker_url) {
  const std::string profile_dirs =
      own_profiles(lines).empty() ? ""
                                  : fmt::format("  profile_dirs: [{}]\n", dump((folder / kProfileFolder).string()));
  // A JSON string is a YAML one too.
  std::string map = fmt::format("{}\ngateway:\n  id: demo\n  state_dir: {}\n{}mqtt:\n  url: {}\nports:\n", kMapHeading,
                                dump((folder / kStateFolder).string()), profile_dirs, dump(broker_url));
  bool has_alarm = false;
  for (const Line& line : lines) {
    std::string devices;
    for (const Device& device : line.bus.devices) {
      if (device.model.name == "modbus") {
        map += fmt::format("  # {} on {} needs a profile of its own.\n", device.name, line.name);
        continue;
      }
      devices += device_entry(device);
      if (has_alarm || !measures_ph(device)) continue;
      devices +=
          "        alarms:\n          - {name: ph_high, point: ph, above: 8.5, hysteresis: 0.1, severity: high}\n";
      has_alarm = true;
    }
    if (devices.empty()) continue;
    map += fmt::format("  - name: {}\n    {}: {}\n{}    devices:\n{}", line.name, line.port->is_tcp() ? "tcp" : "path",
                       dump(line.port->location()), line.bus.echo ? "    echo: true\n" : "", devices);
  }
  return map;
}

}  // namespace penstock::sim
