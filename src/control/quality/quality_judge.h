// The one place that decides a value's quality, and what a value may be used for.
#pragma once

#include "drivers/interface/driver.h"
#include "model/reporter.h"

namespace penstock {

/// Turns one device's polls into readings.
class QualityJudge {
 public:
  /// What the gateway knows beyond the poll.
  struct Knowledge {
    /// Against all its measurements, from the sensor's whereabouts.
    std::optional<Doubt> sensor;
    const CorrectionsByPoint* corrections = nullptr;
    /// It could not be read whether this is still the instrument that the corrections were made for.
    bool corrections_unverified = false;
  };

  /// Applies the corrections, and gives each sample its doubts, its quality and its reason.
  Reading judge(const PollResult& polled, std::shared_ptr<const Catalog> catalog, WallTime ts,
                const Knowledge& knowledge);

 private:
  /// By point: what stood against a slow point when it was read, which holds for as long as it is repeated.
  std::vector<Doubts> doubts_when_read_;
};

/// The sensor is known to be away for a while, so limit alarms look at nothing.
bool suppresses_limits(Doubts doubts);

inline bool is_settling(const Sample& sample) {
  return !sample.doubts.empty() && sample.doubts.first() == Doubt::settling;
}

/// The number by which a limit alarm may rise.
std::optional<double> number_for_alarms(const Sample& sample);
/// Only a good value is evidence that all is well.
inline bool may_clear_alarms(const Sample& sample) { return sample.quality == Quality::good; }
/// It has no value that tells of the water, and no other alarm of the gateway says so.
bool is_lost(const Sample& sample);

/// What the meter showed in this poll before any correction, unless one of `forbidden` stands against it.
std::optional<double> meter_value(const Sample& sample, Doubts forbidden);
/// What the instrument has against its own value.
inline constexpr Doubts kInstrumentDoubts{Doubt::temperature_error, Doubt::compensation_error, Doubt::calibration_error,
                                          Doubt::instrument_warning, Doubt::status_unknown};
/// The value may not be that of the process.
inline constexpr Doubts kWhereaboutsDoubts{Doubt::calibration_unfinished, Doubt::calibrating, Doubt::cleaning,
                                           Doubt::settling};

}  // namespace penstock
