#include "sparkplug/sparkplug_output.h"

#include "messages/payloads.h"
#include "messages/topics.h"
#include "sparkplug/runner.h"

namespace penstock {
namespace {

/// Of the time for stopping, what is kept for closing and saving. Without our NDEATH, the broker publishes the will.
constexpr Duration kTimeAfterDeath = 100ms;
constexpr Duration kTimeToLeaveAtReload = 2s;

sparkplug::NodeMap node_map_of(const BusMap& map, const AlarmsByDevice& alarms) {
  sparkplug::NodeMap node{*map.sparkplug, map.awaited_files.empty() ? map.broker : BrokerSettings(), alarms};
  for (const PortConfig& port : map.disabled) {
    for (const DeviceConfig& device : port.devices) node.disabled.insert(device.name);
  }
  return node;
}

class SparkplugListener final : public DeviceListener {
 public:
  SparkplugListener(sparkplug::Inbox& inbox, std::string device) : inbox_(inbox), device_(std::move(device)) {}

  // These four may be told only once, so they are noted even while there is no node.
  void availability(const Availability& availability) override { inbox_.put(device_, availability); }
  void info(const DeviceInfo& info) override { inbox_.put(device_, info); }
  void alarm(const AlarmReport& report, const DeviceMemory* /*memory*/) override {
    inbox_.put(device_, sparkplug::AlarmChange{report.name, report.ts, report.state});
  }
  void settings(WallTime ts, const std::vector<SettingValue>& values) override {
    if (!values.empty() || inbox_.is_open()) inbox_.put(device_, sparkplug::SettingsRead{ts, values});
  }

  void reading(const Reading& reading) override {
    if (inbox_.is_open()) inbox_.put(device_, reading);
  }
  void result(const CommandResult& result) override {
    if (!inbox_.is_open()) return;
    const Value* held = find_field(result.fields, "value");
    const Value* unit = find_field(result.fields, "unit");
    inbox_.put(device_, sparkplug::Answer{result.id, payload::result(result), held != nullptr ? *held : Value(),
                                          unit != nullptr ? to_text(*unit) : ""});
  }

 private:
  sparkplug::Inbox& inbox_;
  const std::string device_;
};

class SparkplugOutput final : public Output {
 public:
  explicit SparkplugOutput(const OutputContext& context) : context_(context) {}
  ~SparkplugOutput() override { SparkplugOutput::stop(system_clock().now()); }

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<SparkplugListener>(inbox_, device);
  }

  void turned_away(const std::string& device, const std::optional<std::string>& id, const std::string& json) override {
    if (inbox_.is_open()) inbox_.put(device, sparkplug::Answer{id, json});
  }

  void configure(const BusMap& map, const AlarmsByDevice& alarms) override {
    state_dir_ = map.state_dir;
    to_start_.reset();
    if (!map.sparkplug) {
      if (inbox_.is_open()) inbox_.close(system_clock().now() + kTimeToLeaveAtReload);
    } else if (inbox_.is_open()) {
      inbox_.put(node_map_of(map, alarms));
    } else {
      to_start_ = node_map_of(map, alarms);
      tick();
    }
  }

  void forget_removed(const AlarmsByDevice& alarms) override { inbox_.keep_only(alarms); }

  /// A node that was turned off ends by itself, so that a slow disk cannot hold up the main thread.
  void tick() override {
    if (runner_ && runner_->has_ended()) runner_.reset();
    if (runner_ || !to_start_) return;
    inbox_.open();
    runner_ =
        std::make_unique<sparkplug::Runner>(*std::exchange(to_start_, std::nullopt), state_dir_, inbox_, gateway());
  }

  [[nodiscard]] std::string store_problem() const override {
    const std::scoped_lock lock(problem_mutex_);
    return inbox_.is_open() ? store_problem_ : "";
  }

  void stop(Instant deadline) override {
    to_start_.reset();
    if (runner_) inbox_.close(deadline - kTimeAfterDeath);
    runner_.reset();
  }

 private:
  [[nodiscard]] sparkplug::EdgeNode::Gateway gateway() {
    const auto submit = [this, topics = Topics(context_.prefix, context_.gateway_id)](
                            const std::string& device, std::string json, std::optional<Error> refusal) {
      context_.take_command({{topics.of_device(device, "command"), std::move(json)}, "sparkplug", std::move(refusal)});
    };
    const auto note_problem = [this](const std::string& problem) {
      const std::scoped_lock lock(problem_mutex_);
      store_problem_ = problem;
    };
    return {std::string(context_.release), submit, [this] { return context_.uplink.stats(); }, note_problem};
  }

  const OutputContext& context_;
  sparkplug::Inbox inbox_;
  std::filesystem::path state_dir_;
  mutable std::mutex problem_mutex_;
  std::string store_problem_;
  std::optional<sparkplug::NodeMap> to_start_;
  std::unique_ptr<sparkplug::Runner> runner_;
};

}  // namespace

std::unique_ptr<Output> make_sparkplug_output(const OutputContext& context) {
  return std::make_unique<SparkplugOutput>(context);
}

}  // namespace penstock
