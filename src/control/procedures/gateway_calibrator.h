// Calibrates in the gateway: it writes nothing to the instrument, and changes the correction only when done.
#pragma once

#include "control/procedures/calibration_record.h"
#include "control/procedures/point_sampler.h"

namespace penstock {

class GatewayCalibrator {
 public:
  /// For the methods that make a correction, and for `check`.
  GatewayCalibrator(Run& run, Channel& channel, const GatewayCalibration& body);

  Task<Result> calibrate();

 private:
  using Measured = PointSampler::Measured;

  Task<Result> with_ph_buffers();
  Task<Result> with_standards(const std::vector<Value>& standards);
  Task<Result> with_sample();
  Task<Result> check_sample();
  /// For a laboratory value: checks it, and takes the meter's.
  Task<Measured> measure_process();

  Result fit_lone_standard(Correction::Knot knot, double typical);
  Result fit_standards(std::vector<Correction::Knot> knots, double typical);
  Result fit_sample(Correction::Knot knot);
  /// Makes it the result, unless its slope is outside `allowed`.
  Result judge_slopes(Correction correction, const Range& allowed);
  /// `signals` has the electrode's millivolts in each buffer, and what an ideal one would give there.
  void judge_electrode(const std::vector<Correction::Knot>& signals, double least_slope);
  void note_standard(Correction::Knot knot);
  [[nodiscard]] Correction present() const { return instrument_.corrections.in_use(point_.name); }

  Run& run_;
  Instrument& instrument_;
  const Arguments& arguments_;
  Channel& channel_;
  const GatewayCalibration& body_;
  const std::shared_ptr<const Catalog> catalog_;
  const PointInfo& point_;
  CalibrationRecord record_;
  CalibrationFinding finding_;
  Correction result_;
};

}  // namespace penstock
