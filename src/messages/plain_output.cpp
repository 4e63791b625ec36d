#include "messages/plain_output.h"

#include <atomic>
#include <mutex>
#include <unordered_map>

#include "messages/topics.h"

namespace penstock {
namespace {

/// An empty payload would clear the topic.
std::string bare_text(const Value& value) {
  std::string text = to_text(value);
  return is_null(value) || text.empty() ? "null" : text;
}

class PlainOutput final : public Output {
 public:
  explicit PlainOutput(const OutputContext& context)
      : uplink_(context.uplink), topics_(context.prefix, context.gateway_id) {}

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  void configure(const BusMap& map, const AlarmsByDevice& /*alarms*/) override {
    const std::scoped_lock lock(mutex_);
    enabled_ = map.plain_values;
    without_readings_ = devices_without_readings(map);
  }

  /// When a reload turns it on, the next reading may be long in coming.
  void forget_removed(const AlarmsByDevice& alarms) override {
    const std::scoped_lock lock(mutex_);
    std::erase_if(devices_, [&](const auto& device) { return !shows(device.first, alarms); });
    if (std::exchange(was_enabled_, enabled_) || !enabled_) return;
    for (const auto& [device, shown] : devices_) publish(device, shown);
    points_changed_ = true;
  }

  [[nodiscard]] bool keeps(std::string_view topic, const AlarmsByDevice& alarms) const override {
    const auto parts = topics_.split(topic);
    return enabled_ && parts && parts->leaf.starts_with(Topics::kValueLeaf) && shows(parts->device, alarms);
  }

  /// With no time stamp to tell its age, a point that the device no longer has must not stay.
  void tick() override {
    if (!points_changed_.exchange(false)) return;
    const std::scoped_lock lock(mutex_);
    uplink_.retire([this](const std::string& topic) {
      const auto parts = topics_.split(topic);
      if (!parts || !parts->leaf.starts_with(Topics::kValueLeaf)) return true;
      const auto shown = devices_.find(std::string(parts->device));
      return shown == devices_.end() ||
             find_named(shown->second.catalog->points, parts->leaf.substr(Topics::kValueLeaf.size())) != nullptr;
    });
  }

 private:
  struct Shown {
    std::shared_ptr<const Catalog> catalog;
    /// One for each point, and null unless it is good.
    std::vector<Value> values;
  };

  class Listener final : public DeviceListener {
   public:
    Listener(PlainOutput& output, std::string device) : output_(output), device_(std::move(device)) {}
    void reading(const Reading& reading) override { output_.show(device_, reading); }

   private:
    PlainOutput& output_;
    std::string device_;
  };

  [[nodiscard]] bool shows(std::string_view device, const AlarmsByDevice& alarms) const {
    return alarms.contains(device) && !without_readings_.contains(device);
  }

  void show(const std::string& device, const Reading& reading) {
    const std::scoped_lock lock(mutex_);
    Shown& shown = devices_[device];
    if (shown.catalog != reading.catalog) {
      shown.catalog = reading.catalog;
      if (enabled_) points_changed_ = true;
    }
    shown.values.clear();
    for (const Sample& sample : reading.samples)
      shown.values.push_back(sample.quality == Quality::good ? sample.value : Value());
    if (enabled_) publish(device, shown);
  }

  void publish(const std::string& device, const Shown& shown) {
    for (size_t index = 0; index < shown.values.size(); ++index)
      uplink_.send({topics_.value(device, shown.catalog->points[index].name), bare_text(shown.values[index])});
  }

  Uplink& uplink_;
  const Topics topics_;
  DeviceNames without_readings_;
  std::atomic<bool> points_changed_ = false;

  std::mutex mutex_;
  bool enabled_ = false;
  bool was_enabled_ = false;
  std::unordered_map<std::string, Shown> devices_;
};

}  // namespace

std::unique_ptr<Output> make_plain_output(const OutputContext& context) {
  return std::make_unique<PlainOutput>(context);
}

}  // namespace penstock
