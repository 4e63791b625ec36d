#include <fmt/format.h>

#include "config/map/reading.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr size_t kLongestSparkplugId = 128;
constexpr int kFewestStoredSamples = 100;
constexpr int kMostStoredSamples = 100'000'000;

std::optional<std::string> read_sparkplug_id(const yaml::Item& item) {
  auto id = read_identifier(item, kLongestSparkplugId);
  if (id && id->find_first_of("+/#") != std::string::npos)
    item.forbid(quote(*id) + " becomes one level of a topic; leave out +, / and #");
  return id;
}

/// Many hosts would mix up the values of such twins.
void forbid_case_twins(const yaml::Item& item, std::string_view what, const std::vector<std::string>& names) {
  std::map<std::string, std::string> seen;
  for (const std::string& name : names) {
    const std::string& first = seen.try_emplace(lower_case(name), name).first->second;
    if (first != name)
      item.forbid(fmt::format("cannot tell {} {} and {} apart, which differ only in letter case; rename one", what,
                              quote(first), quote(name)));
  }
}

void check_names_for_sparkplug(const yaml::Item& item, const BusMap& map) {
  std::vector<std::string> devices;
  for (const DeviceConfig* device : devices_of(map)) {
    devices.push_back(device->name);
    if (!device->model) continue;
    const Catalog& catalog = device->model->catalog;
    std::vector<std::string> alarms = names_of(catalog.alarms);
    std::ranges::copy(names_of(device->alarms), std::back_inserter(alarms));
    alarms.insert(alarms.end(), kOwnDeviceAlarms.begin(), kOwnDeviceAlarms.end());
    forbid_case_twins(item, device->name + "'s points", names_of(catalog.points));
    forbid_case_twins(item, device->name + "'s settings", names_of(catalog.settings));
    forbid_case_twins(item, device->name + "'s alarms", alarms);
  }
  forbid_case_twins(item, "the devices", devices);
  forbid_case_twins(item, "the ports", names_of(map.ports));
}

}  // namespace

void read_sparkplug(const yaml::Item& item, BusMap& map) {
  if (!item) return;
  item.allow(
      {"group", "node", "primary_host", "commands", "command_expiry", "client_id", "max_samples", "backlog_first"});
  SparkplugSettings& settings = map.sparkplug.emplace();
  yaml::assign(settings.group, read_sparkplug_id(item.required("group", "Waterworks")));
  if (settings.group == "STATE") item["group"].forbid("\"STATE\" is where hosts tell their state; choose another");
  settings.node = read_sparkplug_id(item["node"]).value_or(map.gateway_id);
  yaml::assign(settings.primary_host, read_sparkplug_id(item["primary_host"]));
  yaml::assign(settings.commands, item["commands"].flag());
  settings.command_expiry = item["command_expiry"].duration(1s, 24h);
  if (settings.command_expiry && !settings.commands)
    item["command_expiry"].warn("command_expiry has no effect without commands: true");
  settings.client_id =
      read_identifier(item["client_id"], kLongestSparkplugId).value_or(map.broker.client_id + "-sparkplug");
  if (settings.client_id == map.broker.client_id)
    item["client_id"].forbid("is that of the gateway's other connection, and each would push the other out; change it");
  if (const auto most = item["max_samples"].integer(kFewestStoredSamples, kMostStoredSamples))
    settings.max_samples = static_cast<uint64_t>(*most);
  yaml::assign(settings.backlog_first, item["backlog_first"].flag());
  check_names_for_sparkplug(item, map);
  for (const DeviceConfig* device : devices_of(map)) {
    if (!device->publish.readings)
      item.warn(device->name + " has readings: false, so a host gets its alarms and settings, but no values");
  }
}

}  // namespace penstock
