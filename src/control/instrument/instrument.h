// What the jobs of one device share: the owners of all that is known of its instrument, and the ways to reach that.
#pragma once

#include <functional>

#include "control/alarms/device_alarms.h"
#include "control/corrections/corrections.h"
#include "control/instrument/clean_up.h"
#include "control/instrument/settings_cache.h"
#include "control/instrument/write_guard.h"
#include "control/quality/sensor_watch.h"
#include "control/result/result.h"
#include "model/polled_device.h"

namespace penstock {

/// How long an acknowledged write may take to show in a read.
inline constexpr Duration kSettleTime = 1500ms;
inline constexpr Duration kSettlePoll = 100ms;

enum class Health { unknown, online, offline };

class Instrument {
  // First, as the owners are made with them.
  Reporter& reporter_;
  DeviceMemory memory_;

 public:
  using ReadingListener = std::function<void(const Reading&, Activity)>;

  Instrument(const DeviceConfig& device, std::unique_ptr<Driver> its_driver, const Clock& its_clock, Reporter& reporter,
             DeviceMemory restored, AddressTaken is_taken);

  const DeviceConfig& config;
  const std::unique_ptr<Driver> driver;
  const Clock& clock;

  // The owners. Each alone changes its part of the memory.
  DeviceAlarms alarms;
  SensorWatch sensor;
  Corrections corrections;
  SettingsCache settings;
  WriteGuard guard;
  Placement placement;
  CleanUp clean_up;

  [[nodiscard]] const DeviceMemory& memory() const { return memory_; }
  [[nodiscard]] Health health() const { return health_; }
  void set_availability(const Availability& availability);

  /// For a procedure that wants each reading. Null ends that.
  void set_reading_listener(ReadingListener listener) { reading_listener_ = std::move(listener); }
  void tell_reading_listener(const Reading& reading, Activity activity) const {
    if (reading_listener_) reading_listener_(reading, activity);
  }

  void attach(JobKind kind, Channel& channel) { channels_.at(static_cast<size_t>(kind)) = &channel; }
  void wake(JobKind kind) const;

  /// Brings the alarms in line with `sensor` and `corrections`, after a change to either.
  void show_doubts();
  /// On someone's word that the sensor is in the process.
  void confirm_sensor_back();
  void publish_settings();
  void read_settings_again();
  void finish(const Command& command, Result result) {
    reporter_.result(std::move(result).as_answer_to(command, clock.wall()));
  }
  /// The memory is stored with it.
  void record(const CalibrationRecord& calibration) { reporter_.calibration(calibration, memory_); }
  void audit(const Command& command, const std::string& name, Value old_value, Value new_value, const Result& result);

  /// Holds the corrections against the instrument as it is now, and gives what was read, with `further_settings`.
  Task<Attempt<Fingerprint>> verify_corrections(Channel& channel, std::vector<std::string> further_settings);
  Task<Attempt<Fingerprint>> verify_corrections(Channel& channel) { return verify_corrections(channel, {}); }
  /// The write of a step, held to the map's limits. `procedure` and its `arguments` may be null.
  Task<Checked<WritePlan>> plan_step(Channel& channel, const WriteStep& step, const ProcedureInfo* procedure,
                                     const Arguments* arguments) const;
  /// A read before a write that is sent only once and never read back. It wakes a sleeper, or renews a connection that
  /// was forgotten, either of which would lose that write.
  Task<Checked<Finished>> rouse(Channel& channel) const;
  /// Every write but a driver's own goes this way, once `guard` has let it pass.
  Task<Outcome> write(Channel& channel, const WritePlan& plan, Repeat repeat, Instant expires);
  /// Reads until the plan is met, or for kSettleTime. Gives the last read.
  Task<Outcome> read_back(Channel& channel, const WritePlan& plan);
  /// Waits until the memory is on disk. False if it cannot be stored.
  Task<bool> store_memory(Channel& channel);
  /// Waits for the first poll's answer, but not past the command's deadline.
  Task<Checked<Finished>> await_online(Channel& channel, const Command& command);

 private:
  void show_upkeep_alarms();

  Health health_ = Health::unknown;
  ReadingListener reading_listener_;
  std::array<Channel*, kJobKindCount> channels_{};
};

}  // namespace penstock
