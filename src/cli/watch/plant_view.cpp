#include "cli/watch/plant_view.h"

#include <fmt/format.h>

#include "daemon/map_alarms.h"
#include "messages/json_writer.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

constexpr Duration kTimeForStatus = 2s;
constexpr Duration kTimeForRetained = 300ms;

std::string news_line(const JsonView& payload, std::string_view subject, std::string_view text) {
  const std::string ts = payload["ts"].text();
  return fmt::format("{} {}: {}", ts.empty() ? format_time(system_clock().wall()) : ts, subject, text);
}

std::string port_health_text(const JsonView& port) {
  if (port["state"].text() != "up") return join_words({port["state"].text(), port["problem"].text()}, ": ");
  return fmt::format("up, load {:.1f}%, {} polls, {} time-outs, {} corrupt frames",
                     port["line_load"].number().value_or(0) * 100, port["polls"].text(), port["timeouts"].text(),
                     port["corrupt_frames"].text());
}

void extend_trends(PlantView::DeviceView& device) {
  const JsonView values = device.reading["values"];
  std::erase_if(device.trends, [&values](const auto& trend) { return values[trend.first].members().empty(); });
  for (const JsonView& sample : values.members()) {
    PlantView::Trend& trend = device.trends[sample.name()];
    trend.values.push_back(sample["value"].number());
    if (trend.values.size() > PlantView::kTrendLength) trend.values.pop_front();
    trend.decimals = std::max(trend.decimals, decimals_to_show(sample["value"]));
  }
}

/// A message may come both retained and live, and again after each reconnect.
bool is_repeat(const JsonView& message, const JsonView& last) {
  const auto is_same = [&](std::string_view member) { return message[member].text() == last[member].text(); };
  return message["seq"].number() && is_same("run") && is_same("seq") && is_same("ts");
}

void take_reading(PlantView::DeviceView& device, JsonView reading, std::vector<std::string>& news) {
  if (is_repeat(reading, device.reading)) return;
  device.reading = std::move(reading);
  extend_trends(device);
  news.push_back(news_line(device.reading, device.name, reading_text(device.reading)));
}

/// Each with its period in place of a quality.
JsonView means_as_reading(const JsonView& summary) {
  const std::string end = summary["ts"].text();
  const std::string period = "mean until " + end.substr(std::min<size_t>(end.size(), 11), 8) + " UTC";
  JsonWriter json;
  json.open_object().text("ts", end).open_object("values");
  for (const JsonView& point : summary["values"].members()) {
    if (point.name().empty()) continue;
    json.open_object(point.name()).value("value", point["mean"].value()).text("unit", point["unit"].text());
    json.text("quality", point["mean"].number() ? period : "bad").close_object();
  }
  return JsonView::parse(json.close_object().finish());
}

}  // namespace

std::string alarm_state_text(const JsonView& alarm) {
  return join_words(
      {alarm["active"].is_true() ? "active" : "cleared", alarm["acknowledged"].is_true() ? "" : "unacknowledged",
       alarm["shelved"].is_true() ? "shelved" : "", alarm["suppressed"].is_true() ? "suppressed" : ""},
      ", ");
}

bool is_loud(const JsonView& alarm) { return alarm["active"].is_true() && !alarm["shelved"].is_true(); }

std::vector<PlantView::AlarmView> PlantView::alarms_by_urgency() const {
  std::vector<AlarmView> sorted;
  for (const auto& [key, latest] : latest_alarms_) {
    if (latest.is_shown) sorted.push_back({key.first, key.second, latest.payload});
  }
  std::ranges::stable_sort(sorted, std::greater(), [](const AlarmView& alarm) {
    const std::string severity = alarm.payload["severity"].text();
    return std::pair(is_loud(alarm.payload), severity == "critical" ? 3
                                             : severity == "high"   ? 2
                                             : severity == "medium" ? 1
                                                                    : 0);
  });
  return sorted;
}

std::string PlantView::trouble_of(const JsonView& port) const {
  const auto found = latest_alarms_.find({std::string(kGatewayDevice), std::string(kPortDownAlarm) + port.name()});
  const JsonView alarm = found != latest_alarms_.end() ? found->second.payload : JsonView();
  if (alarm["ts"].text() > stats["ts"].text()) return alarm["active"].is_true() ? alarm["message"].text() : "";
  return port["state"].text() == "up" ? "" : port_health_text(port);
}

PlantView::PlantView(const BusMap& map) : gateway_id(map.gateway_id), topics_(map.prefix, map.gateway_id) {
  for (const DeviceConfig* device : devices_of(map)) {
    devices.push_back({device->name, device->title, !device->publish.readings});
    for (const char* leaf : {"availability", device->publish.readings ? "reading" : "summary"})
      exact_topics_.push_back(topics_.of_device(device->name, leaf));
  }
  for (const auto& [device, its_alarms] : alarms_in(map)) {
    for (const AlarmInfo& alarm : its_alarms) exact_topics_.push_back(topics_.alarm(device, alarm.name));
  }
}

std::vector<std::string> PlantView::subscriptions() const {
  std::vector<std::string> filters{topics_.status(), topics_.of_device("+", "availability"),
                                   topics_.of_device("+", "reading"), topics_.alarm("+", "+"), topics_.stats()};
  if (std::ranges::any_of(devices, &DeviceView::by_summary))
    filters.push_back(topics_.of_device("+", Topics::kSummaryLeaf));
  return filters;
}

void PlantView::take(const BrokerClient::Event& event, std::vector<std::string>& news) {
  using Kind = BrokerClient::Event::Kind;
  if (event.kind == Kind::message) return take_message(event.message, news);
  if (event.kind == Kind::connected) {
    connected = true;
    broker_url = event.text;
    if (!broker_problem.starts_with("the broker refused")) broker_problem.clear();
    status_due_ = system_clock().now() + kTimeForStatus;
    broker_retains_ = event.retains;
    fetch_due_ = event.retains ? system_clock().now() + kTimeForRetained : kNever;
    news.push_back(news_line({}, "broker", "connected to " + event.text));
    if (event.retains) return;
    broker_problem = "nothing is retained, so an alarm shows only once it changes";
    return news.push_back(news_line({}, "broker", broker_problem));
  }
  if (event.kind == Kind::away) {
    connected = false;
    gateway_state.clear();
    // An alarm that left the map meanwhile would never be cleared.
    for (auto& [key, latest] : latest_alarms_) latest.is_shown = false;
  }
  if (std::exchange(broker_problem, event.text) != event.text)
    news.push_back(news_line({}, "broker", (event.kind == Kind::away ? "away: " : "") + event.text));
}

void PlantView::keep_time(std::vector<std::string>& news) {
  if (system_clock().now() < status_due_) return;
  status_due_ = kNever;
  if (!connected || !gateway_state.empty() || !broker_retains_) return;
  news.push_back(news_line({}, "gateway " + gateway_id, "not seen on this broker; is `penstock run` running?"));
}

std::vector<std::string> PlantView::take_topics_to_fetch() {
  if (system_clock().now() < fetch_due_) return {};
  fetch_due_ = kNever;
  return exact_topics_;
}

PlantView::DeviceView& PlantView::device_named(std::string_view name) {
  DeviceView* known = find_named(devices, name);
  return known != nullptr ? *known : devices.emplace_back(DeviceView{std::string(name)});
}

void PlantView::take_message(const Incoming& message, std::vector<std::string>& news) {
  constexpr std::string_view kAlarmLeaf = "alarm/";
  JsonView payload = JsonView::parse(message.payload);
  const auto parts = topics_.split(message.topic);
  if (parts && message.retained) fetch_due_ = kNever;
  if (parts && !broker_retains_) gateway_state = "online";
  if (message.topic == topics_.status()) {
    const std::string state = payload["state"].text();
    if (std::exchange(gateway_state, state) != state && !state.empty())
      news.push_back(news_line({}, "gateway " + gateway_id, state));
  } else if (message.topic == topics_.stats()) {
    if (std::exchange(stats, payload)["ts"].text() == payload["ts"].text()) return;
    for (const JsonView& port : stats["ports"].members())
      news.push_back(news_line(stats, "port " + port.name(), port_health_text(port)));
  } else if (parts && parts->leaf.starts_with(kAlarmLeaf)) {
    take_alarm(parts->device, parts->leaf.substr(kAlarmLeaf.size()), payload, news);
  } else if (parts && parts->leaf == Topics::kSummaryLeaf) {
    DeviceView* device = find_named(devices, parts->device);
    if (device != nullptr && device->by_summary && !message.payload.empty())
      take_reading(*device, means_as_reading(payload), news);
  } else if (parts && message.payload.empty()) {
    std::erase_if(devices, [&parts](const DeviceView& device) {
      return device.name == parts->device && !(device.by_summary && parts->leaf == "reading");
    });
  } else if (parts && parts->leaf == "availability" && !payload.members().empty()) {
    DeviceView& device = device_named(parts->device);
    const std::string state = payload["state"].text();
    if (state != "online" || device.availability["state"].text() == "offline")
      news.push_back(news_line(payload, device.name, join_words({state, payload["message"].text()}, ": ")));
    device.availability = std::move(payload);
  } else if (parts && !payload["values"].members().empty()) {
    take_reading(device_named(parts->device), std::move(payload), news);
  }
}

void PlantView::take_alarm(std::string_view device, std::string_view name, const JsonView& alarm,
                           std::vector<std::string>& news) {
  const bool is_removed = alarm.members().empty();
  const bool is_shown =
      !is_removed && (alarm["active"].is_true() || !alarm["acknowledged"].is_true() || alarm["shelved"].is_true());
  const LatestAlarm last = std::exchange(latest_alarms_[{std::string(device), std::string(name)}], {alarm, is_shown});
  if (!is_removed && !is_repeat(alarm, last.payload) && (is_shown || last.is_shown)) {
    news.push_back(news_line(alarm, device,
                             fmt::format("alarm {} ({}) {}: {}", name, alarm["severity"].text(),
                                         alarm_state_text(alarm), alarm["message"].text())));
  }
}

}  // namespace penstock::cli
