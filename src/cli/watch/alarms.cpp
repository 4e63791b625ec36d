#include "cli/watch/alarms.h"

#include "cli/watch/plant_view.h"
#include "line/waiter.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// For the next retained message.
constexpr Duration kPatienceForAlarms = 3s;
constexpr Duration kLongestSearch = 1min;

/// Nothing tells when a broker has sent its last retained message, but the gateway's summary tells how many to expect.
bool agrees_with(const JsonView& summary, const PlantView& view) {
  double active = 0;
  double unacknowledged = 0;
  double shelved = 0;
  for (const auto& [device, name, alarm] : view.alarms_by_urgency()) {
    const bool is_shelved = alarm["shelved"].is_true();
    shelved += is_shelved ? 1 : 0;
    active += !is_shelved && alarm["active"].is_true() ? 1 : 0;
    unacknowledged += !is_shelved && !alarm["acknowledged"].is_true() ? 1 : 0;
  }
  return summary["active"].number() == active && summary["unacknowledged"].number() == unacknowledged &&
         summary["shelved"].number() == shelved;
}

class AlarmSearch {
 public:
  explicit AlarmSearch(const BusMap& map) : view(map), topics_(map.prefix, map.gateway_id) {}

  /// Returns why the alarms in `view` may not be the present ones, or nothing.
  std::string run(const BrokerSettings& broker) {
    Waiter waiter;
    BrokerClient client(broker, {topics_.status(), topics_.alarm_summary(), topics_.alarm("+", "+")},
                        [&waiter] { waiter.ring(); });
    const Instant end = system_clock().now() + kLongestSearch;
    while (system_clock().now() < std::min(end, give_up_at_)) {
      for (const BrokerClient::Event& event : client.take()) {
        if (!take(event)) return view.broker_problem;
      }
      if (!view.gateway_state.empty() && agrees_with(summary_, view)) break;
      if (auto topics = view.take_topics_to_fetch(); !topics.empty()) client.fetch_retained(std::move(topics));
      waiter.wait(-1, 0, system_clock().now() + 100ms);
    }
    if (view.gateway_state.empty()) return not_seen_text(view.gateway_id);
    if (view.gateway_state != "online") return "the gateway is offline, so these alarms are as it left them";
    return agrees_with(summary_, view)
               ? ""
               : "the broker has not sent every alarm; check its ACL, and its limit on queued messages";
  }

  PlantView view;
  /// By topic.
  std::map<std::string, std::string> payloads;

 private:
  /// False if there is no use in going on.
  bool take(const BrokerClient::Event& event) {
    using Kind = BrokerClient::Event::Kind;
    std::vector<std::string> news;
    view.take(event, news);
    if (event.kind == Kind::connected || event.message.retained)
      give_up_at_ = system_clock().now() + kPatienceForAlarms;
    if (event.message.topic == topics_.alarm_summary()) summary_ = JsonView::parse(event.message.payload);
    payloads[event.message.topic] = event.message.payload;
    return event.kind == Kind::message || (event.kind == Kind::connected && event.retains);
  }

  Topics topics_;
  JsonView summary_;
  Instant give_up_at_ = kNever;
};

}  // namespace

ExitStatus show_alarms(const BusMap& map, bool json) {
  AlarmSearch search(map);
  const std::string problem = search.run(map.broker);
  const Topics topics(map.prefix, map.gateway_id);
  Table table{{"Device", "Alarm", "Severity", "State", "Changed", "Message"}};
  for (const auto& [device, name, alarm] : search.view.alarms_by_urgency()) {
    if (json) say(printable_json(search.payloads[topics.alarm(device, name)]));
    table.rows.push_back(
        {device, name, alarm["severity"].text(), alarm_state_text(alarm), alarm["ts"].text(), alarm["message"].text()});
  }
  if (!json && !table.rows.empty()) table.print();
  if (!json && table.rows.empty() && problem.empty()) say("No alarm is active or unacknowledged.");
  if (problem.empty()) return ExitStatus::success;
  complain(problem);
  return ExitStatus::failure;
}

}  // namespace penstock::cli
