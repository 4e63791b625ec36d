#pragma once

#include <map>
#include <mutex>

#include "broker/uplink.h"
#include "messages/topics.h"
#include "model/reporter.h"

namespace penstock {

/// Tells Home Assistant of each device's entities, and takes back those that are gone. The notes may come from any
/// thread; the rest is for the main one.
class Discovery {
 public:
  /// Where Home Assistant says `online` when it has started.
  static constexpr std::string_view kBirthTopic = "homeassistant/status";
  static bool is_config_topic(std::string_view topic);

  Discovery(Uplink& uplink, Topics topics, std::string_view version)
      : uplink_(uplink), topics_(std::move(topics)), version_(version) {}

  /// `gateway` is the name under which the gateway has its own alarms.
  void configure(bool enabled, const std::vector<std::string>& devices, std::string_view gateway,
                 std::vector<AlarmInfo> gateway_alarms);
  /// These are kept while it is off too, as a reload may turn it on.
  void note_info(const std::string& device, const DeviceInfo& info);
  void note_settings(const std::string& device, const std::vector<SettingValue>& values);

  /// Publishes what has changed since the last call.
  void keep_up();
  void send_again();

  /// By setting, the unit that it has as the instrument is set now. One with no value or no known scale is left out.
  using Units = std::map<std::string, std::string, std::less<>>;

 private:
  struct Known {
    std::optional<DeviceInfo> info;
    std::optional<Units> units;
    bool changed = true;
    /// By topic, the hash of what was published.
    std::map<std::string, size_t> published;
  };

  void publish(const std::string& device, Known& known);
  void retire_the_rest();

  Uplink& uplink_;
  const Topics topics_;
  const std::string version_;
  std::mutex mutex_;
  bool enabled_ = false;
  bool changed_ = false;
  std::string gateway_;
  std::vector<std::string> in_map_;
  std::map<std::string, Known> devices_;
};

}  // namespace penstock
