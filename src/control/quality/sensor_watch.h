// Keeps track of whether a device's sensor is in the process.
#pragma once

#include "config/map/bus_map.h"
#include "control/quality/settling.h"
#include "drivers/interface/driver.h"
#include "model/reporter.h"

namespace penstock {

/// It hears of the sensor's whereabouts from procedures, from the operator and from the instrument's status.
class SensorWatch {
 public:
  SensorWatch(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory);

  /// A procedure is about to ask for it to be moved. The caller stores the memory first.
  void will_be_moved();
  /// Nobody attends to it any more, wherever it is.
  void procedure_ended();
  /// Nothing tells where it is.
  void lose_track();
  /// On someone's word. It means nothing while a procedure has the sensor.
  void confirm_back();

  /// `own_doing`: a procedure of ours had the instrument during this poll.
  void observe(const PollResult& polled, const Catalog& catalog, bool own_doing);

  [[nodiscard]] std::optional<Doubt> doubt() const;
  /// Why `calibration_unfinished` is active. Empty when it is not.
  [[nodiscard]] std::string unfinished() const;
  /// A procedure has had it moved, and is still running.
  [[nodiscard]] bool is_attended() const { return attended_; }
  [[nodiscard]] bool is_out() const { return state_.out; }
  /// The instrument has been cleaning for longer than `operator_timeout`.
  [[nodiscard]] bool cleaning_overdue() const { return activity_ == Activity::cleaning && is_overdue(); }

 private:
  [[nodiscard]] bool is_calibrating_itself() const {
    return activity_ == Activity::calibrating || state_.between_points;
  }
  [[nodiscard]] bool is_away_by_itself() const { return is_calibrating_itself() || activity_ == Activity::cleaning; }
  [[nodiscard]] bool is_overdue() const {
    return busy_since_ != kNever && clock_.now() - busy_since_ > config_.operator_timeout;
  }
  void follow_activity(const PollResult& polled, bool own_doing);
  void follow_value(const PollResult& polled, const Catalog& catalog);
  void restart_history();
  void store_if_changed(const SensorMemory& before);

  const DeviceConfig& config_;
  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  SensorMemory& state_ = memory_.sensor;
  bool attended_ = false;
  /// It was left out by an earlier procedure, which only its return mends.
  bool abandoned_ = state_.out;
  /// On its way from rest to the first standard. Later, a trim or a new calibration can make its value jump.
  bool on_first_leg_ = false;
  Activity activity_ = Activity::measuring;
  /// Since when the instrument has been calibrating or cleaning of its own accord.
  Instant busy_since_ = kNever;
  /// Since it was last moved, or confirmed back.
  std::optional<Settling> history_;
  Instant history_since_ = clock_.now();
};

}  // namespace penstock
