// Judges all that a device publishes and writes against the simulated water.
#pragma once

#include "water/water_rig.h"

namespace penstock {

/// One kind of instrument in its water.
struct Trade {
  std::string model;
  std::string simulator_keys;
  std::string point;
  /// A good value is within `tolerance` + `share` of the process.
  double tolerance;
  double share;
  /// Values of the process. The first is between the limits.
  std::vector<double> processes;
  double low_limit;
  double high_limit;
  /// The instrument compensates for temperature, and tells when it cannot.
  bool compensates;
  /// A setpoint that has limits in the map, if it has any.
  std::string setpoint;
  uint16_t setpoint_register = 0;
  double setpoint_scale = 1;
  Range setpoint_limits;

  [[nodiscard]] bool is_twinno() const { return model.starts_with("twinno"); }
};

/// The operator tells it what no gateway can know. It fails the test when one of the three promises is broken.
class Truth {
 public:
  static constexpr Duration kOnDelay = 6s;

  Truth(WaterRig& rig, const Trade& trade);

  void set_process(double value);
  [[nodiscard]] double process() const { return process_; }
  [[nodiscard]] bool process_is_steady() const { return rig_.clock.now() - process_changed_at_ >= lag * 7; }

  /// The time constant of both sensors.
  Duration lag{};
  /// By instrument: how far the meter itself may be off, in units or as a share, as the trade's tolerance is.
  std::map<std::string, double> meter_error;
  /// How far a corrected value may have come to be off, through changes that nothing on the wire shows.
  double correction_error = 0;
  /// The sensor is out of the process, and nothing tells the gateway.
  bool unseen = false;
  bool temperature_fault = false;
  /// The instrument at which the last procedure began, and so the only one that a clean-up may be written to.
  std::string in_procedure;
  bool command_open = false;

  /// The sensor has just come back, or the gateway cannot yet have seen something.
  void allow_recovery(bool unseen_return);
  /// One of the stated times for which an alarm may be late.
  void excuse_alarms_for(Duration grace) { excused_until_ = std::max(excused_until_, rig_.clock.now() + grace); }
  void check_result(const CommandResult& result, double asked);

  int good_values = 0;
  int alarm_checks = 0;
  int writes_checked = 0;

 private:
  /// The process as a sensor that had stayed in it would have it.
  [[nodiscard]] double lagged_process() const;
  [[nodiscard]] double allowance(bool is_corrected) const;
  void check_value(const Reading& reading);
  void check_alarms();
  void check_writes();

  WaterRig& rig_;
  const Trade& trade_;
  double process_;
  double process_before_;
  Instant process_changed_at_;
  Instant unseen_until_;
  Instant recovering_until_;
  Instant excused_until_;
  Instant past_limit_since_ = kNever;
  size_t writes_seen_ = 0;
};

}  // namespace penstock
