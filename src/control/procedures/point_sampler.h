// Takes one point's values from the polls, for a procedure in the gateway.
#pragma once

#include "control/procedures/run.h"

namespace penstock {

/// While it lives it hears every reading. Its values are the meter's own, before any correction.
class PointSampler {
 public:
  using Measured = tl::expected<double, Result>;

  /// A value counts only while none of `forbidden` stands against it.
  PointSampler(Run& run, Channel& channel, const PointInfo& point, Doubts forbidden);
  PointSampler(const PointSampler&) = delete;
  PointSampler& operator=(const PointSampler&) = delete;
  ~PointSampler() { instrument_.set_reading_listener(nullptr); }

  /// The next one that is read from now on.
  Task<Measured> next_value(Instant give_up);
  /// Has the sensor moved, and waits until its value has settled.
  Task<Measured> measure_in_standard(std::string step, std::string instruction);

  /// The reading that the last value came from.
  [[nodiscard]] const Reading& latest() const { return latest_; }
  /// The first value of all, from before the sensor was moved.
  [[nodiscard]] std::optional<double> process_value() const { return process_value_; }

 private:
  void hear(const Reading& reading, Activity activity);
  Task<Measured> await_stillness(Duration stable_for);
  Task<Measured> await_end_of_drift();

  Run& run_;
  Instrument& instrument_;
  Channel& channel_;
  const PointInfo& point_;
  Doubts forbidden_;
  Settling history_;
  Reading latest_;
  std::optional<double> fresh_value_;
  std::optional<double> process_value_;
  /// Why the last reading did not count.
  std::string hindrance_;
  bool wants_value_ = false;
};

}  // namespace penstock
