// A device's corrections, and the watch on what each was made against.
#pragma once

#include "control/corrections/basis.h"
#include "model/reporter.h"

namespace penstock {

/// It suspends a correction when its instrument, or that instrument's own calibration, is no longer the same.
class Corrections {
 public:
  /// The lowest limit above zero among a point's low alarms.
  using LowestLimit = std::function<std::optional<double>(std::string_view point)>;

  Corrections(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory,
              LowestLimit lowest_limit);

  /// Once, when it is known at which address the device is to be found. Logs what is in use.
  void begin(int address);
  /// The same instrument, moved by a command.
  void follow_to(int address);

  [[nodiscard]] const CorrectionsByPoint& all() const { return memory_.corrections; }
  /// No correction at all, where it has none or a suspended one.
  [[nodiscard]] Correction in_use(std::string_view point) const;
  /// What is wrong with `correction` in view of the low alarms.
  [[nodiscard]] std::string blinds_alarm(const Correction& correction, const PointInfo& point) const;

  // Their callers store the memory, with the record of what they did.

  void put_in_use(const PointInfo& point, Correction correction, const Fingerprint& found);
  bool drop(const std::string& point) { return memory_.corrections.erase(point) > 0; }

  // With each poll.

  /// The instrument may have been changed, or be about to change.
  void verify_soon();
  [[nodiscard]] bool verification_due() const;
  /// `settings`, with those that the corrections in use were made against.
  [[nodiscard]] std::vector<std::string> settings_to_verify(const Catalog& catalog,
                                                            std::vector<std::string> settings) const;
  void verify(const Attempt<Fingerprint>& found, const Catalog& catalog);
  [[nodiscard]] bool unverified() const { return unverified_; }
  /// `in_process`: nothing is known against the sensor's whereabouts.
  void observe(const PollResult& polled, const Catalog& catalog, bool in_process);

  /// Someone else is calibrating the instrument. That leaves only the corrections of temperatures alone.
  void suspend_for_keypad();
  /// We are about to calibrate `points`. Where no read can show whether that changed anything, it is taken to.
  void suspend_unverifiable(const std::vector<std::string>& points);
  /// After a limit has moved.
  void mind_low_alarms();

  /// For the alarm. Empty while none is suspended.
  [[nodiscard]] std::string why_suspended() const;
  /// True once after each suspension.
  bool take_newly_suspended() { return std::exchange(newly_suspended_, false); }

 private:
  [[nodiscard]] const PointInfo* point_named(std::string_view name) const {
    return find_named(config_.model->catalog.points, name);
  }
  void suspend(const std::string& point, Correction& correction, const std::string& why);
  void compare_signal(const std::string& point, Correction& correction, const SignalWitness& now);

  const DeviceConfig& config_;
  const Clock& clock_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  LowestLimit lowest_limit_;
  /// The map's name for the electrode's signal.
  std::string signal_point_;
  int address_ = 0;
  Instant verify_at_{};
  /// Until then each poll is verified, as a write may take effect late.
  Instant wary_until_{};
  bool unverified_ = false;
  bool newly_suspended_ = false;
  /// A signal that never moves may be a register that the meter does not fill.
  std::optional<double> first_signal_;
  bool signal_has_moved_ = false;
  Instant signal_differs_since_ = kNever;
};

}  // namespace penstock
