// What the broker has told of one gateway.
#pragma once

#include <deque>
#include <map>

#include "broker/broker_client.h"
#include "cli/payload/payload_text.h"
#include "config/map/bus_map.h"
#include "messages/topics.h"

namespace penstock::cli {

class PlantView {
 public:
  static constexpr size_t kTrendLength = 40;

  struct Trend {
    /// Oldest first. Empty where the value was bad.
    std::deque<std::optional<double>> values;
    /// The most that were seen, so that 7.1 after 7.09 keeps its place as 7.10.
    size_t decimals = 0;
  };
  struct DeviceView {
    std::string name;
    std::string title;
    /// It publishes no readings, so `reading` is made from its summary.
    bool by_summary = false;
    JsonView reading;
    JsonView availability;
    std::map<std::string, Trend> trends;
  };
  struct AlarmView {
    std::string device;
    std::string name;
    JsonView payload;
  };

  explicit PlantView(const BusMap& map);

  [[nodiscard]] std::vector<std::string> subscriptions() const;
  /// These add to `news` a line for each thing worth telling, not yet printable.
  void take(const BrokerClient::Event& event, std::vector<std::string>& news);
  void keep_time(std::vector<std::string>& news);
  /// Some brokers send retained messages only to filters with no wildcard. For those this gives the topics, once.
  std::vector<std::string> take_topics_to_fetch();

  /// Those that are active, unacknowledged or shelved: the active first, and then by severity.
  [[nodiscard]] std::vector<AlarmView> alarms_by_urgency() const;
  /// For a port of `stats`, which may be an hour old: its alarm counts where that is newer. Empty while it is up.
  [[nodiscard]] std::string trouble_of(const JsonView& port) const;
  [[nodiscard]] bool is_live() const { return connected && gateway_state == "online"; }

  std::string gateway_id;
  bool connected = false;
  std::string broker_url;
  std::string broker_problem;
  /// Empty until the broker tells.
  std::string gateway_state;
  /// The map's, in its order, and then any others that the gateway has.
  std::vector<DeviceView> devices;
  JsonView stats;

 private:
  struct LatestAlarm {
    JsonView payload;
    bool is_shown = false;
  };

  void take_message(const Incoming& message, std::vector<std::string>& news);
  void take_alarm(std::string_view device, std::string_view name, const JsonView& alarm,
                  std::vector<std::string>& news);
  DeviceView& device_named(std::string_view name);

  Topics topics_;
  std::vector<std::string> exact_topics_;
  /// By device and name. The quiet ones too, and kept while the broker is away.
  std::map<std::pair<std::string, std::string>, LatestAlarm> latest_alarms_;
  Instant status_due_ = kNever;
  Instant fetch_due_ = kNever;
  bool broker_retains_ = true;
};

/// Active, and not shelved.
bool is_loud(const JsonView& alarm);
/// "active, unacknowledged"
std::string alarm_state_text(const JsonView& alarm);

}  // namespace penstock::cli
