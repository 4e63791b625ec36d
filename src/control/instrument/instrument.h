#pragma once

#include <functional>

#include "control/alarms/device_alarms.h"
#include "control/corrections/corrections.h"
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

/// Whether another device on the port has this address.
using AddressTaken = std::function<bool(int address)>;

/// What the jobs of one device share: the owners of its state, and the ways to its instrument.
class Instrument {
 public:
  Instrument(const DeviceConfig& device, std::unique_ptr<Driver> its_driver, const Clock& its_clock,
             Reporter& its_reporter, DeviceMemory restored, AddressTaken is_taken);

  const DeviceConfig& config;
  const std::unique_ptr<Driver> driver;
  const Clock& clock;
  Reporter& reporter;
  DeviceMemory memory;
  const AddressTaken address_taken;
  DeviceAlarms alarms;
  SensorWatch sensor;
  Corrections corrections;
  SettingsCache settings;
  WriteGuard guard;
  Endpoint endpoint;
  Health health = Health::unknown;
  /// Hears each reading, while a procedure wants them.
  std::function<void(const Reading&, Activity)> reading_listener;

  void attach(JobKind kind, Channel& channel) { channels_.at(static_cast<size_t>(kind)) = &channel; }
  void wake(JobKind kind) const;

  /// Brings the alarms in line with `sensor` and `corrections`, after a change to either.
  void show_doubts();
  /// On someone's word that the sensor is in the process.
  void confirm_sensor_back();
  /// A clean-up is owed to the instrument that is at this device's place now.
  [[nodiscard]] bool owes_clean_up() const;
  void move_to(const BusPosition& location);
  void publish_settings();
  void read_settings_again();
  void finish(const Command& command, Result result) {
    reporter.result(std::move(result).as_answer_to(command, clock.wall()));
  }
  void audit(const Command& command, const std::string& name, Value old_value, Value new_value, const Result& result);

  /// Holds the corrections against the instrument as it is now, and gives what was read, with `further_settings`.
  Task<Attempt<Fingerprint>> verify_corrections(Channel& channel, std::vector<std::string> further_settings);
  Task<Attempt<Fingerprint>> verify_corrections(Channel& channel) { return verify_corrections(channel, {}); }
  /// Every write but a driver's own goes this way, once `guard` has let it pass.
  Task<Outcome> write(Channel& channel, const WritePlan& plan, Repeat repeat, Instant expires);
  /// Reads until the plan is met, or for kSettleTime. Gives the last read.
  Task<Outcome> read_back(Channel& channel, const WritePlan& plan);
  /// Waits until `memory` is on disk. False if it cannot be stored.
  Task<bool> store_memory(Channel& channel);
  /// Waits for the first poll's answer, but not past the command's deadline.
  Task<Checked<Finished>> await_online(Channel& channel, const Command& command);

 private:
  void resume_relocation();
  void resume_unfinished_procedure();

  std::array<Channel*, kJobKindCount> channels_{};
};

}  // namespace penstock
