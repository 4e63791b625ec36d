// One device with its real driver, scheduler and stored state, against simulated instruments on simulated time.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "control/alarms/gateway_alarms.h"
#include "control/device.h"
#include "poll/scheduler.h"
#include "sim/plant.h"
#include "simulated_wire.h"

namespace penstock {

inline constexpr auto kTwinnoPh = "twinno-t6000-ph";
inline constexpr auto kTwinnoOrp = "twinno-t6000-orp";
inline constexpr auto kTwinnoChlorine = "twinno-t6555";
inline constexpr auto kGl = "gl-fcl1210";
inline constexpr auto kShinko = "shinko-feb-102-ph";
inline constexpr auto kJenco = "jenco-6308-ct";

/// Keeps the latest of what a device tells.
class Listener : public Reporter {
 public:
  Reading last_reading;
  std::map<std::string, AlarmReport> alarms;
  std::vector<AlarmReport> rises_and_falls;
  std::map<std::string, CommandResult> results;
  std::vector<CalibrationRecord> calibrations;
  std::vector<AuditRecord> audits;
  DeviceMemory stored;
  std::function<void(const Reading&)> on_reading;
  std::function<void(const CommandResult&)> on_result;

  void reading(const Reading& reading) override;
  void availability(const Availability& /*availability*/) override {}
  void info(const DeviceInfo& /*info*/) override {}
  void settings(WallTime /*ts*/, const std::vector<SettingValue>& /*values*/) override {}
  void alarm(const AlarmReport& report, const DeviceMemory* memory) override;
  void calibration(const CalibrationRecord& record, const DeviceMemory& memory) override;
  void result(const CommandResult& result) override;
  void audit(const AuditRecord& record) override { audits.push_back(record); }
  Receipt remember(const DeviceMemory& memory) override;
};

class WaterRig {
 public:
  static constexpr WallTime kBuilt{24h * 19990};

  /// There are two instruments of the simulator's `model`: `a` at address 1, which the map names, and `b` at 2.
  explicit WaterRig(const std::string& model, const std::string& simulator_keys = "");
  /// In place of the shipped model.
  void use_profile(const std::string& text);
  /// As a bus map's `points`, on a shipped model.
  void use_points(const std::string& points);
  void add_alarm(const std::string& name, const std::string& point, LimitAlarm::Kind kind, double limit);

  DeviceConfig config;
  SimulatedClock clock;
  Listener out;
  Listener gateway_out;
  /// Sees each request first, and may give the outcome itself.
  std::function<std::optional<Outcome>(const Request&)> intercept;
  /// Every write that reached an instrument, with that instrument's name.
  std::vector<std::pair<std::string, Request>> writes;
  std::function<void()> on_turn;
  size_t exchanges = 0;

  /// A command of the simulator, with `{}` for the instrument that the map names.
  void sim(const std::string& command);
  sim::Device& instrument(const std::string& name);
  [[nodiscard]] std::string mapped() const { return config.endpoint.address == 1 ? "a" : "b"; }
  int holding(int address);
  [[nodiscard]] size_t writes_to(uint16_t address) const;

  /// Also after a crash: only what was stored is kept, and that as JSON.
  void start();
  void stop();
  void crash();
  [[nodiscard]] bool is_up() const { return device_.has_value(); }
  void run_for(Duration duration);
  /// False when `limit` passed first.
  bool run_until(const std::function<bool()>& condition, Duration limit = 1h);

  std::string send(Command command);
  std::string send(Action action, const std::string& name = {}, const Arguments& arguments = {});
  /// These run until the command waits for the operator or has ended.
  const CommandResult& follow(const std::string& id);
  const CommandResult& set(const std::string& name, const Value& value);
  const CommandResult& run(const std::string& procedure, const Arguments& arguments = {});
  /// Answers the waiting step of the last run.
  const CommandResult& go_on(const Arguments& arguments = {});
  /// The last run, after a command of the simulator at each waiting step.
  const CommandResult& go_through(const std::vector<std::string>& at_each_step);
  const CommandResult& field_calibrate(const std::string& point, double reference, Arguments more = {});
  const CommandResult& acknowledge(const std::string& alarm) { return follow(send(Action::acknowledge, alarm)); }
  void acknowledge_clock();

  /// Of a reading that is yet to be taken.
  const Sample& next(const std::string& point);
  [[nodiscard]] bool is_active(const std::string& alarm) const { return out.alarms.at(alarm).state.active; }
  [[nodiscard]] const std::string& last_run() const { return run_id_; }

 private:
  Outcome exchange(const Endpoint& endpoint, const Request& request);
  void take_turn(Instant end);

  sim::Plant plant_{"", false};
  std::optional<CheckedClock> checked_clock_;
  std::optional<GatewayAlarms> gateway_alarms_;
  std::optional<Device> device_;
  std::optional<Scheduler> scheduler_;
  Instant next_tick_;
  int commands_ = 0;
  std::string run_id_;
};

inline std::vector<Value> word(const char* text) { return {std::string(text)}; }
inline std::string message_of(const CommandResult& result) {
  const Value* message = find_field(result.fields, "message");
  return result.error ? result.error->message : message != nullptr ? to_text(*message) : "";
}
/// "failed calibration_failed"
inline std::string outcome_of(const CommandResult& result) {
  return std::string(to_string(result.status)) + (result.error ? " " + std::string(to_string(result.error->code)) : "");
}
/// "7.02 good", "null bad over_range"
inline std::string told(const Sample& sample) {
  return to_text(sample.value) + " " + std::string(to_string(sample.quality)) + (sample.reason.empty() ? "" : " ") +
         sample.reason;
}

}  // namespace penstock
