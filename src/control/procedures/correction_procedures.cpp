#include "control/procedures/correction_procedures.h"

#include <fmt/format.h>

#include "control/corrections/bounds.h"
#include "control/procedures/arguments.h"
#include "control/procedures/calibration_record.h"

namespace penstock {
namespace {

constexpr std::string_view kEveryPoint = "all";

bool is_meant(const Run& run, std::string_view point) {
  const std::string asked = text_argument(run.command.arguments, "point");
  return asked == kEveryPoint || asked == point;
}

/// `from` and `to` are the corrections in use before and after.
Result record_change(Run& run, const std::string& point, const Correction& from, const Correction& to) {
  const PointInfo* info = find_named(run.instrument.config.model->catalog.points, point);
  const double pivot = info != nullptr ? pivot_of(*info) : 0;
  CalibrationRecord record = begin_record(run.command);
  record.in_gateway = true;
  record.point = point;
  record.before = response_of(from, pivot);
  record.after = response_of(to, pivot);
  Result result;
  result.add_message("in the gateway only: the instrument's display, relays and 4-20 mA outputs are unchanged");
  publish_record(run.instrument, std::move(record), result);
  return result;
}

Checked<void> check_keeping(const Instrument& instrument, const PointInfo& point, const Correction& correction) {
  const std::string blinding = instrument.corrections.blinds_alarm(correction, point);
  if (!blinding.empty()) {
    return refuse(ErrorCode::not_allowed,
                  fmt::format("with that of {}, {}; clear it, or calibrate again", point.name, blinding));
  }
  if (correction.approved) return {};
  return require_permission(instrument.config.commands, Permission::service,
                            "keeping a correction that has not passed the bounds");
}

}  // namespace

std::vector<Procedure> correction_procedures(const Catalog& catalog) {
  using Method = GatewayCalibration::Method;
  std::vector<std::string> points;
  for (const PointInfo& point : catalog.points) {
    if (point.is_correctable()) points.push_back(point.name);
  }
  if (points.empty()) return {};
  const ArgumentInfo one_point{.name = "point", .choices = points};
  points.emplace_back(kEveryPoint);
  const ArgumentInfo any_points{.name = "point", .choices = points, .fallback = std::string(kEveryPoint)};
  return {{{.name = "field_calibrate",
            .arguments = {one_point,
                          {.name = "reference"},
                          {.name = "adjust", .choices = {"auto", "offset", "slope"}, .fallback = std::string("auto")},
                          {.name = "force", .choices = {"false", "true"}, .fallback = std::string("false")}},
            .description = "Corrects a point in the gateway, so that it now reads the reference"},
           GatewayCalibration{.method = Method::field}},
          {{.name = free_name("check_sample", catalog.procedures),
            .arguments = {one_point, {.name = "reference"}},
            .description = "Records how far the reading is from a laboratory value, and changes nothing"},
           GatewayCalibration{.method = Method::check}},
          {{.name = free_name("keep_correction", catalog.procedures),
            .arguments = {any_points},
            .description = "Takes a suspended correction into use again"},
           GatewayCalibration{.method = Method::keep}},
          {{.name = "clear_correction",
            .permission = Permission::service,
            .arguments = {any_points},
            .description = "Drops the gateway's correction"},
           GatewayCalibration{.method = Method::clear}}};
}

Task<Result> keep_correction(Run& run, Channel& channel) {
  Instrument& instrument = run.instrument;
  const auto catalog = instrument.driver->catalog();
  std::vector<const PointInfo*> points;
  std::vector<std::string> settings;
  for (const PointInfo& point : catalog->points) {
    const Correction* correction = find_correction(&instrument.corrections.all(), point.name);
    if (correction == nullptr || correction->suspended.empty() || !is_meant(run, point.name)) continue;
    if (const auto allowed = check_keeping(instrument, point, *correction); !allowed) {
      co_return Result::rejected(allowed.error());
    }
    points.push_back(&point);
    settings.insert(settings.end(), point.calibrated_by.begin(), point.calibrated_by.end());
  }
  if (points.empty()) co_return Result::rejected(ErrorCode::bad_request, "no such correction is suspended");
  const auto found = co_await instrument.verify_corrections(channel, settings);
  Result result;
  for (const PointInfo* point : points) {
    const Correction correction = instrument.corrections.all().at(point->name);
    instrument.corrections.put_in_use(*point, correction, found.value_or(Fingerprint()));
    result = record_change(run, point->name, no_correction(), correction);
  }
  co_return result;
}

Result clear_correction(Run& run) {
  const CorrectionsByPoint before = run.instrument.corrections.all();
  std::optional<Result> result;
  for (const auto& [point, correction] : before) {
    if (!is_meant(run, point)) continue;
    run.instrument.corrections.drop(point);
    result = record_change(run, point, correction, no_correction());
  }
  if (result) return *result;
  return record_change(run, text_argument(run.command.arguments, "point"), no_correction(), no_correction());
}

}  // namespace penstock
