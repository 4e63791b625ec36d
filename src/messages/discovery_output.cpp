#include "messages/discovery_output.h"

#include <atomic>
#include <mutex>
#include <set>

#include "messages/discovery_configs.h"

namespace penstock {
namespace {

/// Where Home Assistant says `online` when it has started.
constexpr std::string_view kBirthTopic = "homeassistant/status";

class DiscoveryOutput final : public Output {
 public:
  explicit DiscoveryOutput(const OutputContext& context)
      : uplink_(context.uplink), topics_(context.prefix, context.gateway_id), version_(context.release) {}

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  void configure(const BusMap& map, const AlarmsByDevice& alarms) override {
    const std::scoped_lock lock(mutex_);
    enabled_ = map.home_assistant;
    changed_ = true;
    in_map_.clear();
    for (const auto& [device, its_alarms] : alarms) in_map_.insert(device);
    devices_[gateway_].info =
        DeviceInfo{.model = "Penstock gateway",
                   .catalog = std::make_shared<const Catalog>(Catalog{.alarms = alarms.at(gateway_)})};
    for (auto& [device, known] : devices_) known.changed = true;
  }

  /// It clears its own, as it knows better when a device has told what it has.
  [[nodiscard]] bool keeps(std::string_view topic, const AlarmsByDevice& /*alarms*/) const override {
    return is_config_topic(topic);
  }

  void tick() override {
    publish_changes();
    if (home_assistant_started_.exchange(false)) uplink_.republish(std::string(kDiscoveryRoot));
  }

  [[nodiscard]] std::vector<std::string> subscriptions() const override {
    return enabled_ ? std::vector{std::string(kBirthTopic)} : std::vector<std::string>();
  }

  bool take(const Incoming& message) override {
    if (message.topic != kBirthTopic) return false;
    if (message.payload == "online") home_assistant_started_ = true;
    return true;
  }

 private:
  struct Known {
    std::optional<DeviceInfo> info;
    std::optional<SettingUnits> units;
    bool changed = true;
    /// By topic, the hash of what was published.
    std::map<std::string, size_t> published;
  };

  class Listener final : public DeviceListener {
   public:
    Listener(DiscoveryOutput& output, std::string device) : output_(output), device_(std::move(device)) {}

    void info(const DeviceInfo& info) override {
      const std::scoped_lock lock(output_.mutex_);
      output_.to_change(device_).info = info;
    }

    void settings(WallTime /*ts*/, const std::vector<SettingValue>& values) override {
      SettingUnits units;
      for (const SettingValue& setting : values) {
        if (as_number(setting.value) && setting.unit != "raw") units[setting.name] = setting.unit;
      }
      const std::scoped_lock lock(output_.mutex_);
      if (output_.devices_[device_].units != units) output_.to_change(device_).units = std::move(units);
    }

   private:
    DiscoveryOutput& output_;
    std::string device_;
  };

  [[nodiscard]] bool is_config_topic(std::string_view topic) const {
    return topic.starts_with(kDiscoveryRoot) && topic.ends_with("/config") && !topic.starts_with(topics_.root());
  }

  Known& to_change(const std::string& device) {
    changed_ = changed_ || enabled_;
    Known& known = devices_[device];
    known.changed = true;
    return known;
  }

  void publish_changes() {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(changed_, false)) return;
    std::erase_if(devices_, [this](const auto& device) { return !in_map_.contains(device.first); });
    // The gateway first, as the others name it.
    publish(gateway_, devices_[gateway_]);
    for (auto& [device, known] : devices_) publish(device, known);
    retire_the_rest();
  }

  void publish(const std::string& device, Known& known) {
    if (!std::exchange(known.changed, false)) return;
    auto before = std::exchange(known.published, {});
    if (!enabled_ || !known.info) return;
    for (auto& [topic, config] : discovery_configs(topics_, device, *known.info, known.units, version_)) {
      const size_t hash = known.published[topic] = std::hash<std::string>()(config);
      if (!config.empty() && before[topic] != hash) uplink_.send({topic, std::move(config), Delivery::state});
    }
  }

  void retire_the_rest() {
    std::set<std::string_view> wanted;
    // What an earlier run published stays until the device has told what it has now.
    std::set<std::string, std::less<>> unheard_nodes;
    for (const std::string& device : in_map_) {
      const auto known = devices_.find(device);
      if (known != devices_.end() && known->second.info) {
        for (const auto& [topic, hash] : known->second.published) wanted.insert(topic);
      } else if (enabled_) {
        unheard_nodes.insert(node_id(topics_, device));
      }
    }
    uplink_.retire([&](std::string_view topic) {
      if (!is_config_topic(topic) || wanted.contains(topic)) return true;
      topic.remove_prefix(topic.find('/', kDiscoveryRoot.size()) + 1);
      return unheard_nodes.contains(topic.substr(0, topic.find('/')));
    });
  }

  Uplink& uplink_;
  const Topics topics_;
  const std::string_view version_;
  const std::string gateway_{kGatewayDevice};
  std::atomic<bool> home_assistant_started_ = false;

  std::mutex mutex_;
  bool enabled_ = false;
  bool changed_ = false;
  std::set<std::string> in_map_;
  std::map<std::string, Known> devices_;
};

}  // namespace

std::unique_ptr<Output> make_discovery_output(const OutputContext& context) {
  return std::make_unique<DiscoveryOutput>(context);
}

}  // namespace penstock
