#include "control/alarms/calibration_state.h"

#include "config/profile/profile.h"

namespace penstock {
namespace {

/// Older than any Penstock, so it was kept from a clock that was not set.
constexpr WallTime kEarliestDate{std::chrono::years(50)};
/// Further ahead than this, a date is from a clock that has been set back since.
constexpr Duration kFurthestAhead = 24h;

}  // namespace

CalibrationState::CalibrationState(const DeviceConfig& config, const Clock& clock, DeviceMemory& memory)
    : config_(config), clock_(clock), memory_(memory) {
  // The first format of the state names no point. An entry without a name stands for the main one.
  const auto inherit = [&](std::string_view alarm, std::string PointCalibration::* what) {
    const auto kept = memory.alarms.find(alarm);
    if (kept == memory.alarms.end() || !kept->second.state.condition || !told(what).empty()) return;
    memory.calibrations[""].*what = kept->second.detail.empty() ? "see the journal" : kept->second.detail;
  };
  inherit(kCalibrationFailedAlarm, &PointCalibration::failure);
  inherit(kPoorSlopeAlarm, &PointCalibration::poor_slope);
}

std::vector<std::string> CalibrationState::points_that_fall_due(const Catalog& catalog) const {
  std::vector<std::string> points;
  if (const auto& profile = config_.model->profile) {
    for (const Procedure& procedure : profile->procedures) {
      const auto* steps = std::get_if<InstrumentSteps>(&procedure.body);
      if (steps == nullptr) points.push_back(std::get<GatewayCalibration>(procedure.body).point);
      if (steps != nullptr && steps->kind == ProcedureKind::calibration && !steps->points.empty()) {
        points.push_back(steps->points.front());
      }
    }
  }
  const PointInfo* main = main_point(catalog);
  for (std::string& name : points) name = site_name_of(config_.points, name);
  std::erase_if(points, [&](const std::string& name) {
    const PointInfo* point = find_named(catalog.points, name);
    return point->is_temperature() || point->is_hidden;
  });
  if (points.empty() && main != nullptr) points.push_back(main->name);
  return points;
}

void CalibrationState::note(const CalibrationFinding& finding, const Catalog& catalog) {
  auto& entries = memory_.calibrations;
  const std::vector<std::string> points = finding.points.empty() ? std::vector<std::string>{""} : finding.points;
  if (finding.failure.empty()) {
    const std::vector<std::string> due = points_that_fall_due(catalog);
    for (const std::string& point : due) {
      if (!entries[point].calibrated_at) entries[point].calibrated_at = memory_.calibrated_at;
    }
    const bool of_due_point = due.empty() || std::ranges::find_first_of(points, due) != points.end();
    for (auto& [point, entry] : entries) {
      const bool is_gone = find_named(catalog.points, point) == nullptr;
      if (std::ranges::count(points, point) == 0 && !(is_gone && of_due_point)) continue;
      entry.calibrated_at = clock_.date();
      entry.failure.clear();
      if (finding.measured_slope || entry.poor_slope_by == finding.procedure) entry.poor_slope.clear();
    }
    memory_.calibrated_at = clock_.date();
    for (const std::string& point : due) {
      const auto date = entries[point].calibrated_at;
      if (date) memory_.calibrated_at = std::min(*date, memory_.calibrated_at.value_or(*date));
    }
  } else {
    entries[points.front()].failure = finding.failure;
  }
  if (finding.poor_slope.empty()) return;
  entries[points.front()].poor_slope = finding.poor_slope;
  entries[points.front()].poor_slope_by = finding.procedure;
}

bool CalibrationState::mind_date() {
  if (!config_.calibration_due || !clock_.is_set()) return false;
  const auto is_sound = [this](std::optional<WallTime> date) {
    return date && *date >= kEarliestDate && *date <= clock_.wall() + kFurthestAhead;
  };
  if (is_sound(memory_.calibrated_at)) return false;
  memory_.calibrated_at = clock_.wall();
  for (auto& [point, entry] : memory_.calibrations) {
    if (!is_sound(entry.calibrated_at)) entry.calibrated_at.reset();
  }
  return true;
}

std::string CalibrationState::told(std::string PointCalibration::* what) const {
  std::string text;
  for (const auto& [point, entry] : memory_.calibrations) {
    if ((entry.*what).empty()) continue;
    text += (text.empty() ? "" : "; ") + (point.empty() ? "" : "for " + point + ", ") + entry.*what;
  }
  return text;
}

std::optional<WallTime> CalibrationState::due_at() const {
  if (!config_.calibration_due || !memory_.calibrated_at) return std::nullopt;
  return *memory_.calibrated_at + *config_.calibration_due;
}

}  // namespace penstock
