#pragma once

#include <functional>

#include "control/alarms/device_alarms.h"
#include "control/settings_book.h"
#include "control/verdict.h"
#include "control/write_budget.h"
#include "drivers/driver.h"
#include "model/station.h"

namespace penstock {

enum class Health { unknown, online, offline };

/// Whether another device on the port has this address.
using AddressTaken = std::function<bool(int address)>;

/// What the jobs of one device share.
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
  SettingsBook settings;
  WriteBudget budget;
  Endpoint endpoint;
  Health health = Health::unknown;
  Activity activity = Activity::measuring;
  /// A procedure has asked for the sensor to be moved out of the process.
  bool in_standard = false;
  /// Each uncorrected reading is put here while a procedure wants them.
  std::optional<std::optional<Reading>> reading_for_procedure;

  void attach(Duty duty, Channel& channel) { channels_.at(static_cast<size_t>(duty)) = &channel; }
  void wake(Duty duty) const;

  /// Why measurements cannot be trusted just now. Empty when they can.
  [[nodiscard]] std::string_view doubt() const;
  void set_in_standard(bool moved);
  void move_to(const BusPosition& location);
  void publish_settings();
  void read_settings_again();
  void finish(const Command& command, Verdict verdict) {
    reporter.result(std::move(verdict).result_of(command, clock.wall()));
  }
  void audit(const Command& command, const std::string& name, Value old_value, Value new_value, const Verdict& verdict);

  /// Waits until `memory` is on disk. False if it cannot be stored.
  Task<bool> store_memory(Channel& channel);
  /// Waits for the first poll's answer, but not past the command's deadline.
  Task<Checked<Finished>> await_online(Channel& channel, const Command& command);

 private:
  std::array<Channel*, kDutyCount> channels_{};
};

}  // namespace penstock
