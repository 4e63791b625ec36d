#include "control/quality/quality_judge.h"

#include <cmath>

#include "control/corrections/curve.h"

namespace penstock {
namespace {

std::optional<Doubt> doubt_from(Activity activity) {
  if (activity == Activity::measuring) return std::nullopt;
  if (activity == Activity::unknown) return Doubt::status_unknown;
  return activity == Activity::calibrating ? Doubt::calibrating : Doubt::cleaning;
}

void apply_correction(const Correction& correction, const PointInfo& point, Sample& sample) {
  const auto measured = as_number(sample.value);
  if (!measured) return;
  const double value = corrected(correction, *measured);
  Range range = point.range;
  if (point.true_zero && !range.min && *measured >= 0) range.min = 0;
  sample.uncorrected = measured;
  if (std::isfinite(value) && range.contains(value)) {
    sample.value = value;
    return;
  }
  sample.value = {};
  sample.quality = Quality::bad;
  sample.reason = !std::isfinite(value)             ? "not_a_number"
                  : range.min && value < *range.min ? "under_range"
                                                    : "over_range";
  if (std::isfinite(value)) sample.beyond_range = value;
}

void doubt_compensation(const PollResult& polled, const PointInfo& point, const Catalog& catalog, Sample& sample) {
  const size_t input = *index_of_named(catalog.points, point.compensated_by);
  // The instrument compensates by its own figure, whatever the gateway makes of that.
  const auto shown = as_number(polled.samples[input].value);
  if (shown && point.compensation_range.contains(*shown)) return;
  sample.doubts.add({catalog.points[input].is_temperature() ? Doubt::temperature_error : Doubt::compensation_error});
}

}  // namespace

Reading QualityJudge::judge(const PollResult& polled, std::shared_ptr<const Catalog> catalog, WallTime ts,
                            const Knowledge& knowledge) {
  Reading reading{ts, std::move(catalog), polled.samples};
  const std::vector<PointInfo>& points = reading.catalog->points;
  Doubts against_all;
  for (const auto doubt : {knowledge.sensor, doubt_from(polled.activity)}) {
    if (doubt) against_all.add({*doubt});
  }
  for (const auto& [index, doubt] : polled.doubts) reading.samples[index].doubts.add({doubt});
  doubts_when_read_.resize(points.size());

  for (size_t index = 0; index < points.size(); ++index) {
    const PointInfo& point = points[index];
    Sample& sample = reading.samples[index];
    if (point.measurement) sample.doubts.add(against_all);
    if (!point.compensated_by.empty()) doubt_compensation(polled, point, *reading.catalog, sample);
    if (const Correction* correction = find_correction(knowledge.corrections, point.name)) {
      if (!correction->suspended.empty()) {
        sample.doubts.add({Doubt::correction_suspended});
      } else {
        apply_correction(*correction, point, sample);
        if (knowledge.corrections_unverified) sample.doubts.add({Doubt::status_unknown});
      }
    }
    if (!sample.carried_over) doubts_when_read_[index] = sample.doubts;
    sample.doubts.add(doubts_when_read_[index]);
    if (sample.quality == Quality::bad || sample.doubts.empty()) continue;
    sample.quality = Quality::uncertain;
    sample.reason = to_string(sample.doubts.first());
  }
  return reading;
}

bool suppresses_limits(Doubts doubts) {
  return doubts.has_any_of({Doubt::calibrating, Doubt::cleaning, Doubt::settling}) &&
         !doubts.has_any_of({Doubt::calibration_unfinished});
}

std::optional<double> number_for_alarms(const Sample& sample) {
  return sample.beyond_range ? sample.beyond_range : as_number(sample.value);
}

bool is_lost(const Sample& sample) {
  return sample.quality == Quality::bad || sample.doubts.has_any_of(kInstrumentDoubts);
}

std::optional<double> meter_value(const Sample& sample, Doubts forbidden) {
  if (sample.carried_over || sample.doubts.has_any_of(forbidden)) return std::nullopt;
  return sample.uncorrected ? sample.uncorrected : as_number(sample.value);
}

}  // namespace penstock
