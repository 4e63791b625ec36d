#include "output/live_state.h"

namespace penstock {

class LiveState::Listener final : public DeviceListener {
 public:
  Listener(LiveState& state, std::string device) : state_(state), device_(std::move(device)) {}

  void polled(const Poll& poll) override {
    if (!state_.keeps_readings_) return;
    auto reading = std::make_shared<const Reading>(poll.reading);
    const std::scoped_lock lock(state_.mutex_);
    Device& device = state_.latest_.devices[device_];
    device.reading = std::move(reading);
    device.polled_at = system_clock().now();
    device.is_failing = false;
  }

  void poll_failed() override {
    if (!state_.keeps_readings_) return;
    const std::scoped_lock lock(state_.mutex_);
    state_.latest_.devices[device_].is_failing = true;
  }

  void availability(const Availability& availability) override {
    const std::scoped_lock lock(state_.mutex_);
    const std::string& cause = availability.detail.empty() ? availability.reason : availability.detail;
    if (!cause.empty() || state_.latest_.devices.contains(device_))
      state_.latest_.devices[device_].offline_cause = cause;
  }

  void alarm(const AlarmReport& report, const DeviceMemory* /*memory*/) override {
    const std::scoped_lock lock(state_.mutex_);
    state_.latest_.alarms.update(device_, report);
  }

 private:
  LiveState& state_;
  std::string device_;
};

std::unique_ptr<DeviceListener> LiveState::listen_to(const std::string& device) {
  return std::make_unique<Listener>(*this, device);
}

void LiveState::configure(bool may_ask, const AlarmsByDevice& alarms) {
  auto known = std::make_shared<const AlarmsByDevice>(may_ask ? alarms : AlarmsByDevice());
  const std::scoped_lock lock(mutex_);
  latest_.known_alarms = std::move(known);
  if (keeps_readings_.exchange(may_ask) == may_ask) return;
  for (auto& [name, device] : latest_.devices) device.reading.reset();
}

void LiveState::keep_only(const AlarmsByDevice& alarms) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(latest_.devices, [&alarms](const auto& device) { return !alarms.contains(device.first); });
  latest_.alarms.keep_only(alarms);
}

LiveState::Snapshot LiveState::snapshot() const {
  const std::scoped_lock lock(mutex_);
  return latest_;
}

}  // namespace penstock
