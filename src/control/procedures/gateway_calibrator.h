#pragma once

#include "control/procedures/run.h"

namespace penstock {

/// `field_calibrate` and `clear_correction`, for a device with these points. None when it has nothing to correct.
std::vector<Procedure> correction_procedures(const Catalog& catalog);

/// Calibrates in the gateway: it writes nothing to the instrument, and changes the correction only when done.
class GatewayCalibrator {
 public:
  GatewayCalibrator(Run& run, Channel& channel, const GatewayCalibration& body, CalibrationRecord& record)
      : run_(run),
        instrument_(run.instrument),
        arguments_(run.command.arguments),
        channel_(channel),
        body_(body),
        record_(record) {}

  Task<Verdict> calibrate();

 private:
  using Measured = tl::expected<double, Verdict>;

  Task<Verdict> with_ph_buffers();
  Task<Verdict> with_standards(const std::vector<Value>& standards);
  Task<Verdict> with_reference();
  Verdict clear();

  Task<Measured> measure_in_standard(std::string step, std::string instruction);
  Task<Measured> next_value(Instant give_up);
  Verdict judge_slopes(const Correction& correction, const Range& allowed);
  [[nodiscard]] Correction present_correction() const;
  [[nodiscard]] SlopeAndOffset response(const Correction& correction) const;

  Run& run_;
  Instrument& instrument_;
  const Arguments& arguments_;
  Channel& channel_;
  const GatewayCalibration& body_;
  CalibrationRecord& record_;
  std::string unit_;
  Reading latest_;
  Correction result_;
};

}  // namespace penstock
