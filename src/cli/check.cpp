#include "cli/check.h"

#include <fmt/format.h>

#include "cli/check_broker.h"
#include "cli/check_traffic.h"
#include "drivers/models.h"
#include "drivers/profile/starter.h"
#include "protocol/master.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

constexpr Duration kAssumedTurnaround = 5ms;

struct Forecast {
  Table requests{{"Device", "Protocol", ">Address", "Serial", "Request", ">Every", ">Takes", ">Load"}};
  /// Of the requests that have an interval.
  double load = 0;
  /// One round of those that have none.
  Duration free_round{};
  Duration whole_round{};
};

Duration cost_of(const Endpoint& endpoint, const Request& request) {
  return wire_time(endpoint, request) + kAssumedTurnaround * traits_of(endpoint.protocol).answers_in_exchange;
}

std::string percent(double share) { return fmt::format("{:.1f}%", share * 100); }
std::string in_milliseconds(Duration time) { return fmt::format("{:.1f}ms", to_seconds(time) * 1000); }

const ProfileStart* start_of(const DeviceConfig& device) {
  const auto& profile = device.model->profile;
  return profile && profile->start ? &*profile->start : nullptr;
}

std::vector<Driver::PlannedRead> requests_of_poll(const DeviceConfig& device) {
  std::vector<Driver::PlannedRead> requests;
  if (const ProfileStart* start = start_of(device); start != nullptr && start->each_poll) {
    for (Request& request : start_requests(*start)) requests.push_back({std::move(request)});
  }
  for (auto& read : make_driver(device)->poll_plan()) requests.push_back(std::move(read));
  return requests;
}

Forecast forecast(const PortConfig& port) {
  Forecast sum;
  for (const DeviceConfig& device : port.devices) {
    const Endpoint& endpoint = device.endpoint;
    Row lead{device.name, to_string(endpoint.protocol), std::to_string(endpoint.address),
             traits_of(endpoint.protocol).serial ? to_string(endpoint.serial) : ""};
    for (const auto& [request, own_interval] : requests_of_poll(device)) {
      const Duration interval = std::max(own_interval, device.interval);
      const Duration cost = cost_of(endpoint, request);
      const double load = interval > 0s ? to_seconds(cost) / to_seconds(interval) : 0;
      sum.load += load;
      sum.whole_round += cost;
      if (interval == 0s) sum.free_round += cost;
      Row row = std::exchange(lead, Row(lead.size(), ""));
      row.insert(row.end(), {to_string(request), interval > 0s ? format_duration(interval) : "always",
                             in_milliseconds(cost), interval > 0s ? percent(load) : "rest"});
      sum.requests.rows.push_back(std::move(row));
    }
  }
  return sum;
}

void print_port(const PortConfig& port) {
  const Forecast sum = forecast(port);
  const bool fills_line = sum.free_round > 0s && sum.load < 1;
  say(fmt::format("Port {} on {}: predicted load {}", port.name, to_string(port.line),
                  percent(fills_line ? 1 : sum.load)));
  sum.requests.print("  ");
  for (const DeviceConfig& device : port.devices) {
    const ProfileStart* start = start_of(device);
    if (start == nullptr) continue;
    say(fmt::format("  {}: {}", device.name, describe_start(*start)));
    if (start->each_poll && device.interval > 0s && start->wait >= device.interval)
      tell(fmt::format("warning: {}: each poll waits {}, so its interval cannot be met", device.name,
                       format_duration(start->wait)));
  }
  if (fills_line) {
    say(fmt::format("  With interval 0s a device is polled {:.2f} times a second.",
                    (1 - sum.load) / to_seconds(sum.free_round)));
  }
  say("");
  if (sum.load <= 1) return;
  tell(
      fmt::format("warning: port {}: the intervals cannot be met, as they need {} of the line's time. One poll of "
                  "every device takes {}; lengthen the intervals, raise the baud rate, or use a second port",
                  port.name, percent(sum.load), in_milliseconds(sum.whole_round)));
}

}  // namespace

ExitStatus check(const BusMap& map) {
  for (const PortConfig& port : map.ports) print_port(port);
  say(fmt::format("Loads count polls alone, and assume that an instrument answers after {}.",
                  format_duration(kAssumedTurnaround)));
  for (const PortConfig& port : map.disabled)
    say(fmt::format("Not enabled on port {}: {}.", port.name, join_words(names_of(port.devices), ", ")));
  print_traffic(map);
  if (!check_broker(map)) return ExitStatus::bad_input;
  say(fmt::format("The bus map is valid: {} on {}.", count_of(devices_of(map).size(), "device"),
                  count_of(map.ports.size(), "port")));
  return ExitStatus::success;
}

}  // namespace penstock::cli
