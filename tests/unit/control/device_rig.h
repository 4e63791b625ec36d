// One device with its real driver and scheduler, against a register image, on simulated time.
#pragma once

#include <gmock/gmock.h>

#include "control/device.h"
#include "drivers/fake_instrument.h"
#include "drivers/models.h"
#include "poll/scheduler.h"

namespace penstock {

class Recorder : public Reporter {
 public:
  std::vector<Reading> readings;
  std::vector<AlarmReport> alarms;
  std::vector<CommandResult> results;
  std::vector<CalibrationRecord> calibrations;
  std::vector<DeviceInfo> infos;
  std::vector<SettingValue> last_settings;
  DeviceMemory stored;
  bool disk_works = true;
  std::function<void(const CommandResult&)> on_result;

  void reading(const Reading& reading) override { readings.push_back(reading); }
  void availability(const Availability& /*availability*/) override {}
  void info(const DeviceInfo& info) override { infos.push_back(info); }
  void settings(WallTime /*ts*/, const std::vector<SettingValue>& values) override { last_settings = values; }
  void alarm(const AlarmReport& report, const DeviceMemory* memory) override {
    alarms.push_back(report);
    if (memory != nullptr) remember(*memory);
  }
  void calibration(const CalibrationRecord& record, const DeviceMemory& memory) override {
    calibrations.push_back(record);
    remember(memory);
  }
  void result(const CommandResult& result) override {
    results.push_back(result);
    if (on_result) on_result(result);
  }
  void audit(const AuditRecord& /*record*/) override {}
  Receipt remember(const DeviceMemory& memory) override {
    if (disk_works) stored = memory;
    return std::make_shared<std::atomic<Storing>>(disk_works ? Storing::stored : Storing::failed);
  }
};

class DeviceRig {
 public:
  explicit DeviceRig(const std::string& model) {
    static const ModelList models = built_in_models();
    config.name = "device";
    config.model = {*std::ranges::find(models, model, [](const auto& each) { return each->name; })};
    config.commands = Permission::service;
  }

  DeviceConfig config;
  FakeInstrument instrument;
  Recorder out;
  std::optional<Device> device;
  std::optional<Scheduler> scheduler;

  /// Also a restart after `kill -9`: only what was stored is kept.
  void start() {
    scheduler.reset();
    device.emplace(config, make_driver(config), instrument, out, out.stored, [](int) { return false; });
    scheduler.emplace(instrument, std::vector<PolledDevice*>{&*device});
  }

  void run_for(Duration duration) {
    for (const Instant end = instrument.now() + duration; instrument.now() < end;) {
      if (const auto turn = scheduler->next()) {
        Outcome outcome = instrument.serve(*turn->request);
        instrument.elapsed += !outcome && outcome.error().kind == FaultKind::timeout ? turn->endpoint.timeout : 20ms;
        scheduler->complete(std::move(outcome), 5ms);
      } else {
        instrument.elapsed += std::max<Duration>(std::min(end, scheduler->wake_at()) - instrument.now(), 0s);
      }
    }
  }

  std::string submit(Action action, std::string name = {}, Value value = {}, Arguments arguments = {}) {
    const std::string id = std::to_string(++commands_);
    device->submit(
        {id, action, std::move(name), {std::move(value), {}}, std::move(arguments), 1h, {}, instrument.now() + 10s});
    return id;
  }

  [[nodiscard]] std::optional<Status> status_of(const std::string& id) const {
    const auto last =
        std::find_if(out.results.rbegin(), out.results.rend(), [&id](const auto& result) { return result.id == id; });
    return last == out.results.rend() ? std::nullopt : std::optional(last->status);
  }

  [[nodiscard]] const AlarmReport& alarm(const std::string& name) const {
    return *std::find_if(out.alarms.rbegin(), out.alarms.rend(),
                         [&name](const auto& report) { return report.name == name; });
  }

  [[nodiscard]] const Sample& sample(const std::string& point) const { return *out.readings.back().find(point); }

  /// As a Twinno meter holds them.
  void show(float value, float celsius = 25) {
    const auto main = std::bit_cast<uint32_t>(value);
    const auto temperature = std::bit_cast<uint32_t>(celsius);
    const auto half = [](uint32_t bits) { return static_cast<uint16_t>(bits); };
    FakeInstrument::put(instrument.input, 0,
                        {half(temperature), half(temperature >> 16), half(main), half(main >> 16), 0, 0, 0, 0});
  }

 private:
  int commands_ = 0;
};

}  // namespace penstock
