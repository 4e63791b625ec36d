#include "control/procedures/gateway_calibrator.h"

#include <fmt/format.h>

#include <cmath>

#include "control/corrections/bounds.h"
#include "control/corrections/electrode.h"
#include "control/procedures/arguments.h"
#include "control/procedures/ph_buffers.h"
#include "control/quality/quality_judge.h"

namespace penstock {
namespace {

using Method = GatewayCalibration::Method;
using Knot = Correction::Knot;

constexpr double kLeastGlassSlope = 0.90;
constexpr double kLeastAntimonySlope = 0.80;

// No manual gives the following. They are wide enough for a worn sensor, and catch the wrong beaker.
constexpr double kGreatestPhSlope = 1.15;
constexpr double kMiddleBufferWindow = 1.0;
constexpr double kOuterBufferWindow = 1.5;
/// Outside these shares of the ideal, a signal is not the electrode's own millivolts.
constexpr Range kPlausibleElectrodeSlope{0.4, 1.2};
constexpr double kGreatestMiddleBufferSignal = 100;
/// Nearer to pH 7 than this, a sample says nothing of the slope.
constexpr double kLeastPhLever = 0.3;
/// From this far, it says as much as a second buffer.
constexpr double kPhLeverOfBuffer = 2;

/// Within the noise of zero, where a value says nothing about the slope.
bool is_zero(const PointInfo& point, double value) {
  return std::abs(value) <= std::max(0.02, tolerance_of(point.unit, 0));
}

bool is_forced(const Arguments& arguments) { return text_argument(arguments, "force") == "true"; }

std::optional<double> signal_in(const Reading& reading, const SitePoints& points) {
  const Sample* sample = reading.find(site_name_of(points, kElectrodeSignal));
  const auto signal = sample != nullptr ? meter_value(*sample, {}) : std::nullopt;
  return signal ? std::optional(own_value_of(points, kElectrodeSignal, *signal)) : std::nullopt;
}

Result too_far_from_standard(const PointInfo& point, Knot knot, double typical) {
  const double greatest = greatest_offset(point, typical);
  if (round_decimal(std::abs(knot.actual - knot.measured), 6) <= greatest) return {};
  return calibration_failure(fmt::format("it reads {}, more than {} from the standard",
                                         with_unit(knot.measured, point.unit), with_unit(greatest, point.unit)));
}

}  // namespace

GatewayCalibrator::GatewayCalibrator(Run& run, Channel& channel, const GatewayCalibration& body)
    : run_(run),
      instrument_(run.instrument),
      arguments_(run.command.arguments),
      channel_(channel),
      body_(body),
      catalog_(instrument_.driver->catalog()),
      point_(*find_named(catalog_->points, body.point.empty() ? text_argument(arguments_, "point") : body.point)),
      record_(begin_record(run.command)),
      finding_{.points = {point_.name}} {
  record_.in_gateway = true;
  record_.point = point_.name;
}

void GatewayCalibrator::note_standard(Knot knot) {
  record_.standards.push_back(knot.actual);
  record_.measured.push_back(knot.measured);
  const bool is_corrected = instrument_.corrections.all().contains(point_.name);
  record_.as_found.push_back(is_corrected ? corrected(present(), knot.measured) : knot.measured);
}

Result GatewayCalibrator::judge_slopes(Correction correction, const Range& allowed) {
  const std::string problem = slope_problem(correction, allowed);
  if (problem.empty()) {
    result_ = std::move(correction);
    finding_.measured_slope = true;
    return {};
  }
  Result result = calibration_failure(problem + "; clean or replace the sensor, and check the standards");
  result.poor_slope = true;
  return result;
}

void GatewayCalibrator::judge_electrode(const std::vector<Knot>& signals, double least_slope) {
  if (signals.size() != record_.standards.size() || std::abs(signals.front().measured) > kGreatestMiddleBufferSignal)
    return;
  double slope = HUGE_VAL;
  for (size_t outer = 1; outer < signals.size(); ++outer) {
    slope = std::min(slope, round_decimal(std::abs(slope_between(signals.front(), signals[outer])), 2));
  }
  if (!kPlausibleElectrodeSlope.contains(slope)) return;
  record_.findings.emplace_back("electrode_slope", slope);
  if (slope >= least_slope) return;
  finding_.poor_slope =
      fmt::format("the electrode itself has a slope of {}, below {}; clean or replace it", slope, least_slope);
}

Task<Result> GatewayCalibrator::with_ph_buffers() {
  const BufferSet set = text_argument(arguments_, "buffers") == "usa" ? BufferSet::usa : BufferSet::nist;
  const size_t count = text_argument(arguments_, "points") == "3" ? 3 : 2;
  const double least_slope = text_argument(arguments_, "electrode") == "glass" ? kLeastGlassSlope : kLeastAntimonySlope;
  const BufferValues nominal = *buffers_at(set, 25);
  // The temperature is judged below, with a plainer message.
  const Doubts forbidden{Doubt::compensation_error, Doubt::calibration_error, Doubt::status_unknown};
  PointSampler sampler(run_, channel_, point_, forbidden);
  Correction correction;
  std::vector<Knot> signals;
  std::optional<bool> acid_was_second;
  for (size_t index = 0; index < count; ++index) {
    std::string wanted = fmt::format("{:.2f}", nominal.middle);
    if (index == 1) wanted = fmt::format("{:.2f} or {:.2f}", nominal.acid, nominal.base);
    if (index == 2) wanted = fmt::format("{:.2f}", *acid_was_second ? nominal.base : nominal.acid);
    const std::string step = fmt::format("buffer_{}", index + 1);
    const std::string instruction = fmt::format("Rinse the electrode and put it in the pH {} buffer", wanted);
    const Measured shown = co_await sampler.measure_in_standard(step, instruction);
    if (!shown) co_return shown.error();

    const Sample& temperature = *sampler.latest().find(body_.temperature_point);
    auto celsius = temperature.carried_over || is_lost(temperature) ? std::nullopt : as_number(temperature.value);
    if (celsius) celsius = in_celsius(*find_named(catalog_->points, body_.temperature_point), *celsius);
    const auto buffers = celsius ? buffers_at(set, *celsius) : std::nullopt;
    if (!buffers) co_return calibration_failure("a buffer's pH is known only with a good temperature of 0 to 90 degC");
    if (index == 1) acid_was_second = *shown < correction.knots.front().measured;
    const bool acid = index > 0 && *acid_was_second == (index == 1);
    const double actual = index == 0 ? buffers->middle : acid ? buffers->acid : buffers->base;
    const double offset = index == 0 ? 0 : correction.knots.front().measured - correction.knots.front().actual;
    if (std::abs(*shown - offset - actual) > (index == 0 ? kMiddleBufferWindow : kOuterBufferWindow)) {
      co_return calibration_failure(fmt::format("it reads {:.2f}, which is not the pH {} buffer", *shown, wanted));
    }
    correction.knots.push_back({*shown, actual});
    note_standard(correction.knots.back());
    const auto millivolts = signal_in(sampler.latest(), instrument_.config.points);
    if (millivolts) signals.push_back({*millivolts, (7 - actual) * nernst_millivolts(*celsius)});
  }
  judge_electrode(signals, least_slope);
  std::ranges::sort(correction.knots, {}, &Knot::actual);
  const Range allowed{least_slope, kGreatestPhSlope};
  co_return judge_slopes(std::move(correction), allowed);
}

Result GatewayCalibrator::fit_lone_standard(Knot knot, double typical) {
  const bool at_zero = is_zero(point_, knot.actual - pivot_of(point_));
  if (at_zero || (body_.method == Method::one_standard && !point_.true_zero)) {
    result_ = shifted_through(present(), knot);
    if (at_zero) result_.zero = knot;
    return too_far_from_standard(point_, knot, typical);
  }
  const double pivot = pivot_of(point_);
  Correction correction{.zero = present().zero};
  correction.knots = {correction.zero.value_or(Knot{pivot, pivot}), knot};
  std::ranges::sort(correction.knots, {}, &Knot::actual);
  return judge_slopes(std::move(correction), kPlausibleSlope);
}

Result GatewayCalibrator::fit_standards(std::vector<Knot> knots, double typical) {
  std::ranges::sort(knots, {}, &Knot::actual);
  const Knot lowest = knots.front();
  Correction correction{.knots = std::move(knots)};
  if (point_.true_zero && is_zero(point_, lowest.actual)) correction.zero = lowest;
  Result result = judge_slopes(std::move(correction), kPlausibleSlope);
  if (!result.done()) return result;
  if (result_.zero) return too_far_from_standard(point_, lowest, typical);
  if (!point_.true_zero || lowest.actual < 0) {
    const std::string problem = offset_problem(result_, point_, pivot_of(point_), typical);
    return problem.empty() ? result : calibration_failure(problem + "; check the standards");
  }
  // Below the lowest standard the line runs to zero, so that an empty water reads as one.
  const Knot zero = present().zero.value_or(Knot{});
  result_.knots.insert(result_.knots.begin(), zero);
  if (lowest.measured <= zero.measured) return calibration_failure("it reads no more than zero in the lowest standard");
  return kPlausibleSlope.contains(slope_between(zero, lowest)) ? result
                                                               : too_far_from_standard(point_, lowest, typical);
}

Task<Result> GatewayCalibrator::with_standards(const std::vector<Value>& standards) {
  for (const Value& standard : standards) {
    if (std::ranges::count(standards, standard) > 1) {
      co_return Result::rejected(ErrorCode::bad_request, "each standard must differ from the others");
    }
  }
  PointSampler sampler(run_, channel_, point_, kInstrumentDoubts);
  std::vector<Knot> knots;
  double typical = 0;
  for (const Value& standard : standards) {
    const std::string step = fmt::format("standard_{}", knots.size() + 1);
    const std::string instruction =
        fmt::format("Rinse the sensor and put it in the {} standard", with_unit(standard, point_.unit));
    const Measured shown = co_await sampler.measure_in_standard(step, instruction);
    if (!shown) co_return shown.error();
    knots.push_back({*shown, *as_number(standard)});
    note_standard(knots.back());
    typical = std::max({typical, std::abs(knots.back().actual), std::abs(*sampler.process_value())});
  }
  co_return knots.size() == 1 ? fit_lone_standard(knots.front(), typical) : fit_standards(std::move(knots), typical);
}

Task<GatewayCalibrator::Measured> GatewayCalibrator::measure_process() {
  const double reference = number_argument(arguments_, "reference");
  Range range = point_.range;
  if (point_.true_zero) range.min = std::max(range.min.value_or(0), 0.0);
  if (!range.contains(reference)) {
    co_return tl::unexpected(Result::rejected(
        ErrorCode::out_of_range,
        fmt::format("a reference for {} must be {}", point_.name, with_unit(to_string(range), point_.unit))));
  }
  if (const auto doubt = instrument_.sensor.doubt()) {
    co_return tl::unexpected(Result::rejected(
        ErrorCode::busy, fmt::format("{} does not tell of the process just now: {}", point_.name, to_string(*doubt))));
  }
  run_.report_progress("measure", "Taking a reading");
  PointSampler sampler(run_, channel_, point_, kInstrumentDoubts | kWhereaboutsDoubts);
  instrument_.driver->read_all_points_again();
  const Instant give_up = channel_.now() + std::max<Duration>(10s, instrument_.config.interval * 3);
  const Measured shown = co_await sampler.next_value(give_up);
  shown ? note_standard({*shown, reference}) : record_.standards.push_back(reference);
  co_return shown;
}

Result GatewayCalibrator::fit_sample(Knot knot) {
  const std::string adjust = text_argument(arguments_, "adjust");
  const bool by_slope = adjust == "slope" || (adjust == "auto" && point_.true_zero && !is_zero(point_, knot.actual));
  const double pivot = pivot_of(point_);
  if (by_slope) {
    const double lever = corrected(present(), knot.measured) - pivot;
    const double shorter = std::min(std::abs(lever), std::abs(knot.actual - pivot));
    const double factor = (knot.actual - pivot) / lever;
    if (is_zero(point_, shorter) || (point_.unit == "pH" && shorter < kLeastPhLever) || factor < 0) {
      return calibration_failure(fmt::format(
          "a slope cannot be found from {} and {}, as it turns about {}; check the sensor, or give adjust=offset",
          with_unit(round_decimal(lever + pivot, 6), point_.unit), with_unit(knot.actual, point_.unit), pivot));
    }
    result_ = turned(present(), pivot, factor);
    finding_.measured_slope = point_.unit != "pH" || shorter >= kPhLeverOfBuffer;
  } else {
    result_ = shifted_through(present(), knot);
  }

  const double typical = std::max(std::abs(knot.measured), std::abs(knot.actual));
  std::string problem = bounds_problem(result_, point_, typical);
  if (problem.empty() && !point_.true_zero) problem = offset_problem(result_, point_, knot.measured, typical);
  if (problem.empty()) return {};
  finding_.measured_slope = false;
  if (is_forced(arguments_)) {
    record_.findings.emplace_back("forced", true);
    return {};
  }
  Result result =
      calibration_failure(problem + "; check the reference and the sensor. If both are right, give force=true");
  result.poor_slope = by_slope && point_.true_zero;
  return result;
}

Task<Result> GatewayCalibrator::with_sample() {
  if (is_forced(arguments_)) {
    const auto permitted = require_permission(instrument_.config.commands, Permission::service, "force");
    if (!permitted) co_return Result::rejected(permitted.error());
  }
  const Measured shown = co_await measure_process();
  if (!shown) co_return shown.error();
  const Knot knot{*shown, record_.standards.front()};
  co_return fit_sample(knot);
}

Task<Result> GatewayCalibrator::check_sample() {
  const Measured shown = co_await measure_process();
  if (!shown) co_return shown.error();
  const double reading = record_.as_found.front();
  const double reference = record_.standards.front();
  record_.findings = {{"reading", reading},
                      {"reference", reference},
                      {"deviation", round_decimal(reading - reference, 6)},
                      {"unit", point_.unit}};
  const Fields findings = record_.findings;
  Result result;
  publish_record(instrument_, std::move(record_), result);
  result.value_object = findings;
  co_return result;
}

Task<Result> GatewayCalibrator::calibrate() {
  // First, as a correction of what the instrument no longer is must not be built upon.
  const auto found = co_await instrument_.verify_corrections(channel_, point_.calibrated_by);
  record_.before = record_.after = response_of(present(), pivot_of(point_));
  if (body_.method == Method::check) co_return co_await check_sample();

  Task<Result> method;
  if (body_.method == Method::ph_buffers) method = with_ph_buffers();
  if (body_.method == Method::one_standard) method = with_standards(arguments_.at("standard"));
  if (body_.method == Method::standards) method = with_standards(arguments_.at("standards"));
  if (body_.method == Method::field) method = with_sample();
  Result result = co_await method;
  if (result.done()) {
    const std::string problem = instrument_.corrections.blinds_alarm(result_, point_);
    if (!problem.empty()) result = calibration_failure(problem + "; correct the slope instead");
  }
  if (result.done()) {
    record_.after = response_of(result_, pivot_of(point_));
    for (const double measured : record_.measured) record_.as_left.push_back(corrected(result_, measured));
    instrument_.corrections.put_in_use(point_, result_, found.value_or(Fingerprint()));
    result.add_message(
        "corrected in the gateway only: the instrument's display, relays and 4-20 mA outputs are unchanged");
    if (!finding_.poor_slope.empty()) result.add_message(finding_.poor_slope);
  }
  if (result.done() || result.status == Status::failed) record_calibration(instrument_, record_, finding_, result);
  co_return result;
}

}  // namespace penstock
