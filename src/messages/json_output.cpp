#include "messages/json_output.h"

#include <mutex>
#include <set>

#include "messages/payloads.h"
#include "messages/topics.h"
#include "output/alarm_states.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

payload::AlarmSummary summary_of(const AlarmStates& states) {
  payload::AlarmSummary summary;
  for (const auto& [device, alarms] : states.by_device()) {
    for (const AlarmReport& alarm : alarms) {
      const AlarmState& state = alarm.state;
      summary.suppressed += state.suppressed ? 1 : 0;
      summary.shelved += state.shelved_until ? 1 : 0;
      // Shelving is how an operator puts an alarm out of sight.
      if (state.shelved_until) continue;
      summary.active += state.active ? 1 : 0;
      summary.unacknowledged += state.acknowledged ? 0 : 1;
      if (state.active) summary.highest = std::max(summary.highest.value_or(alarm.severity), alarm.severity);
    }
  }
  return summary;
}

class JsonOutput final : public Output {
 public:
  explicit JsonOutput(const OutputContext& context)
      : uplink_(context.uplink),
        topics_(context.prefix, context.gateway_id),
        run_(context.store.run()),
        last_calibrations_(context.store.last_calibrations()) {}

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  /// The broker may have lost a device's last calibration since the run in which it was made.
  void configure(const BusMap& map, const AlarmsByDevice& alarms) override {
    without_readings_ = devices_without_readings(map);
    const std::scoped_lock lock(mutex_);
    for (const auto& [device, its_alarms] : alarms) {
      const auto last = last_calibrations_.find(device);
      if (shown_devices_.insert(device).second && last != last_calibrations_.end())
        uplink_.send({topics_.of_device(device, "calibration"), last->second, Delivery::state});
    }
  }

  void forget_removed(const AlarmsByDevice& alarms) override {
    const std::scoped_lock lock(mutex_);
    std::erase_if(shown_devices_, [&alarms](const std::string& device) { return !alarms.contains(device); });
    alarm_states_.keep_only(alarms);
    // Not sooner, so that the summary never counts an earlier map's alarms.
    summary_started_ = true;
    publish_summary_if_changed();
  }

  [[nodiscard]] bool keeps(std::string_view topic, const AlarmsByDevice& alarms) const override {
    constexpr std::string_view kAlarm = "alarm/";
    const auto parts = topics_.split(topic);
    if (!parts) return topic.starts_with(topics_.root());
    if (parts->leaf.starts_with(Topics::kValueLeaf) || parts->leaf == Topics::kSummaryLeaf) return false;
    if (parts->leaf == "reading" && without_readings_.contains(parts->device)) return false;
    return parts->leaf.starts_with(kAlarm) ? has_alarm(alarms, parts->device, parts->leaf.substr(kAlarm.size()))
                                           : alarms.contains(parts->device);
  }

 private:
  class Listener final : public DeviceListener {
   public:
    Listener(JsonOutput& output, std::string device) : output_(output), device_(std::move(device)) {}

    void reading(const Reading& reading) override {
      uplink_.send(
          {reading_topic_, payload::reading(device_, {output_.run_, ++reading_seq_}, reading), Delivery::reading});
    }
    void availability(const Availability& availability) override {
      uplink_.send({topic("availability"), payload::availability(availability), Delivery::state});
    }
    void info(const DeviceInfo& info) override {
      uplink_.send({topic("info"), payload::info(device_, info), Delivery::state});
    }
    void settings(WallTime ts, const std::vector<SettingValue>& values) override {
      uplink_.send({topic("settings"), payload::settings(ts, values), Delivery::state});
    }

    void alarm(const AlarmReport& report, const DeviceMemory* memory) override {
      std::string json = payload::alarm(device_, {output_.run_, next_seq_of(report.name)}, report);
      Changes changes = memory != nullptr ? storing(device_, *memory) : Changes{};
      if (report.rose_or_fell) changes.journal = {JournalKind::alarm, device_, json};
      uplink_.commit(Message{output_.topics_.alarm(device_, report.name), std::move(json), Delivery::record},
                     std::move(changes));
      const std::scoped_lock lock(output_.mutex_);
      // Thousands of quiet alarms are announced at the start, and count for nothing.
      if (output_.alarm_states_.update(device_, report)) output_.publish_summary_if_changed();
    }

    void calibration(const CalibrationRecord& record, const DeviceMemory& memory) override {
      const std::string json = payload::calibration(device_, {output_.run_, ++calibration_seq_}, record);
      Changes changes = storing(device_, memory);
      changes.journal = {JournalKind::calibration, device_, json};
      uplink_.commit(Message{topic("calibration"), json, Delivery::record}, std::move(changes));
      const std::scoped_lock lock(output_.mutex_);
      output_.last_calibrations_[device_] = json;
    }

    void result(const CommandResult& result) override {
      const std::string json = payload::result(result);
      Changes changes;
      if (is_final(result.status)) changes.final_result = {CommandKey{device_, *result.id}, json};
      uplink_.commit(Message{topic("result"), json, Delivery::result}, std::move(changes));
    }

    void audit(const AuditRecord& record) override {
      uplink_.commit(std::nullopt,
                     {.journal = JournalEntry{JournalKind::audit, device_, payload::audit(device_, record)}});
    }

   private:
    struct AlarmSeq {
      std::string name;
      uint64_t last = 0;
    };

    uint64_t next_seq_of(const std::string& alarm) { return ++find_or_add_named(alarm_seqs_, alarm).last; }
    [[nodiscard]] std::string topic(std::string_view leaf) const { return output_.topics_.of_device(device_, leaf); }

    JsonOutput& output_;
    Uplink& uplink_ = output_.uplink_;
    std::string device_;
    std::string reading_topic_ = topic("reading");
    uint64_t reading_seq_ = 0;
    uint64_t calibration_seq_ = 0;
    std::vector<AlarmSeq> alarm_seqs_;
  };

  void publish_summary_if_changed() {
    if (!summary_started_) return;
    const payload::AlarmSummary summary = summary_of(alarm_states_);
    if (summary == std::exchange(published_summary_, summary)) return;
    uplink_.send({topics_.alarm_summary(), payload::alarm_summary(system_clock().wall(), summary), Delivery::state});
  }

  Uplink& uplink_;
  const Topics topics_;
  const uint64_t run_;
  DeviceNames without_readings_;

  std::mutex mutex_;
  std::map<std::string, std::string> last_calibrations_;
  std::set<std::string> shown_devices_;
  AlarmStates alarm_states_;
  bool summary_started_ = false;
  std::optional<payload::AlarmSummary> published_summary_;
};

}  // namespace

std::unique_ptr<Output> make_json_output(const OutputContext& context) { return std::make_unique<JsonOutput>(context); }

}  // namespace penstock
