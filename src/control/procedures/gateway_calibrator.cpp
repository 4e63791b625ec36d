#include "control/procedures/gateway_calibrator.h"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "control/correction.h"
#include "control/procedures/arguments.h"
#include "control/procedures/ph_buffers.h"

namespace penstock {
namespace {

using Method = GatewayCalibration::Method;

constexpr double kLeastGlassSlope = 0.90;
constexpr double kLeastAntimonySlope = 0.80;

// No manual gives the following. They are wide enough for a worn sensor, and catch the wrong beaker.
constexpr double kGreatestPhSlope = 1.15;
constexpr double kMiddleBufferWindow = 1.0;
constexpr double kOuterBufferWindow = 1.5;
constexpr double kGreatestMillivoltOffset = 100;
constexpr double kGreatestZeroShareOfRange = 0.025;
constexpr Range kPlausibleSlope{0.5, 2};
constexpr size_t kFewestStableValues = 3;
constexpr Duration kLongestSettling = 180s;

constexpr std::string_view kEveryPoint = "all";

double stable_band(std::string_view unit, double value) {
  if (unit == "pH") return 0.02;
  return unit == "mV" ? 2 : std::max(0.02, std::abs(value) * 0.01);
}

/// Empty where nothing says how far off a sound sensor can be.
std::optional<double> greatest_offset(const PointInfo& point, bool at_zero) {
  if (point.unit == "mV") return kGreatestMillivoltOffset;
  if (!at_zero || !point.range.min || !point.range.max) return std::nullopt;
  return round_decimal((*point.range.max - std::max(*point.range.min, 0.0)) * kGreatestZeroShareOfRange, 6);
}

Verdict calibration_failure(std::string why) {
  return Verdict::of(Status::failed, ErrorCode::calibration_failed, std::move(why));
}

/// Only a value that is good and was read in this poll.
std::optional<double> fresh_number(const Reading& reading, const std::string& name) {
  const auto& points = reading.catalog->points;
  const PointInfo* point = find_named(points, name);
  if (point == nullptr) return std::nullopt;
  const Sample& sample = reading.samples[static_cast<size_t>(point - points.data())];
  return sample.quality == Quality::good && !sample.carried_over ? as_number(sample.value) : std::nullopt;
}

Correction shifted(Correction correction, double by) {
  for (auto& knot : correction.knots) knot.actual += by;
  return correction;
}

}  // namespace

std::vector<Procedure> correction_procedures(const Catalog& catalog) {
  std::vector<std::string> points;
  for (const PointInfo& point : catalog.points) {
    if (point.measurement && point.kind == ValueKind::number) points.push_back(point.name);
  }
  if (points.empty()) return {};
  std::vector<std::string> or_all = points;
  or_all.emplace_back(kEveryPoint);
  return {{{.name = "field_calibrate",
            .arguments = {{.name = "point", .choices = points},
                          {.name = "reference"},
                          {.name = "adjust", .choices = {"offset", "slope"}, .fallback = std::string("offset")}},
            .description = "Corrects a point in the gateway, so that it now reads the reference"},
           GatewayCalibration{.method = Method::field}},
          {{.name = "clear_correction",
            .permission = Permission::service,
            .arguments = {{.name = "point", .choices = or_all, .fallback = std::string(kEveryPoint)}},
            .description = "Drops the gateway's correction"},
           GatewayCalibration{.method = Method::clear}}};
}

Correction GatewayCalibrator::present_correction() const {
  const auto found = instrument_.memory.corrections.find(record_.point);
  return found != instrument_.memory.corrections.end() ? found->second : no_correction();
}

SlopeAndOffset GatewayCalibrator::response(const Correction& correction) const {
  return response_of(correction, unit_ == "pH" ? 7 : 0);
}

Task<GatewayCalibrator::Measured> GatewayCalibrator::next_value(Instant give_up) {
  auto& inbox = instrument_.reading_for_procedure;
  std::optional<double> value;
  while (!value && !run_.stopped() && instrument_.health != Health::offline && channel_.now() < give_up) {
    inbox.emplace();
    co_await channel_.sleep_until(give_up);
    if (!inbox->has_value()) continue;
    latest_ = **inbox;
    value = fresh_number(latest_, record_.point);
  }
  inbox.reset();
  if (run_.stopped()) co_return tl::unexpected(run_.aborted());
  if (value) co_return *value;
  if (instrument_.health == Health::offline) {
    co_return tl::unexpected(Verdict::of(Status::failed, ErrorCode::offline, "the device went offline"));
  }
  co_return tl::unexpected(calibration_failure(record_.point + " gave no good, stable value in time"));
}

Task<GatewayCalibrator::Measured> GatewayCalibrator::measure_in_standard(std::string step, std::string instruction) {
  instrument_.set_in_standard(true);
  Verdict went_on = co_await run_.wait_for_operator(channel_, step, instruction);
  if (!went_on.done()) co_return tl::unexpected(std::move(went_on));
  run_.report_progress("stabilize", "Waiting for a stable reading");

  const DeviceConfig& config = instrument_.config;
  const Instant give_up = channel_.now() + std::max(kLongestSettling, config.stable_for * 2 + config.interval * 5);
  std::vector<double> values;
  for (Instant since;;) {
    const Measured value = co_await next_value(give_up);
    if (!value) co_return value;
    values.push_back(*value);
    const auto [lowest, highest] = std::ranges::minmax(values);
    if (round_decimal(highest - lowest, 9) > stable_band(unit_, *value)) values.erase(values.begin(), values.end() - 1);
    if (values.size() == 1) since = channel_.now();
    if (values.size() >= kFewestStableValues && channel_.now() - since >= config.stable_for) {
      co_return round_decimal(std::reduce(values.begin(), values.end()) / static_cast<double>(values.size()), 6);
    }
  }
}

Verdict GatewayCalibrator::judge_slopes(const Correction& correction, const Range& allowed) {
  const auto& knots = correction.knots;
  for (size_t upper = 1; upper < knots.size(); ++upper) {
    const double slope = round_decimal(
        (knots[upper].measured - knots[upper - 1].measured) / (knots[upper].actual - knots[upper - 1].actual), 4);
    if (allowed.contains(slope)) continue;
    Verdict verdict = calibration_failure(
        fmt::format("a slope of {} is outside {}; clean or replace the sensor, and check the standards", slope,
                    to_string(allowed)));
    verdict.poor_slope = true;
    return verdict;
  }
  result_ = correction;
  return {};
}

Task<Verdict> GatewayCalibrator::with_ph_buffers() {
  const BufferSet set = text_argument(arguments_, "buffers") == "usa" ? BufferSet::usa : BufferSet::nist;
  const size_t count = text_argument(arguments_, "points") == "3" ? 3 : 2;
  const bool glass = text_argument(arguments_, "electrode") == "glass";
  const Range allowed{glass ? kLeastGlassSlope : kLeastAntimonySlope, kGreatestPhSlope};
  const BufferValues nominal = *buffers_at(set, 25);
  Correction correction;
  std::optional<bool> acid_was_second;
  for (size_t index = 0; index < count; ++index) {
    std::string wanted = fmt::format("{:.2f}", nominal.middle);
    if (index == 1) wanted = fmt::format("{:.2f} or {:.2f}", nominal.acid, nominal.base);
    if (index == 2) wanted = fmt::format("{:.2f}", *acid_was_second ? nominal.base : nominal.acid);
    const std::string step = fmt::format("buffer_{}", index + 1);
    const std::string instruction = fmt::format("Rinse the electrode and put it in the pH {} buffer", wanted);
    const Measured shown = co_await measure_in_standard(step, instruction);
    if (!shown) co_return shown.error();

    apply_corrections(instrument_.memory, latest_);
    const auto celsius = fresh_number(latest_, body_.temperature_point);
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
    record_.standards.push_back(actual);
  }
  std::ranges::sort(correction.knots, {}, &Correction::Knot::actual);
  co_return judge_slopes(correction, allowed);
}

Task<Verdict> GatewayCalibrator::with_standards(const std::vector<Value>& standards) {
  std::vector<double> actuals(standards.size());
  std::ranges::transform(standards, actuals.begin(), [](const Value& value) { return *as_number(value); });
  for (const double actual : actuals) {
    if (std::ranges::count(actuals, actual) > 1)
      co_return Verdict::rejected(ErrorCode::bad_request, "each standard must differ from the others");
  }
  Correction correction;
  for (const double actual : actuals) {
    const std::string step = fmt::format("standard_{}", correction.knots.size() + 1);
    const std::string instruction = fmt::format("Rinse the sensor and put it in the {} {} standard", actual, unit_);
    const Measured shown = co_await measure_in_standard(step, instruction);
    if (!shown) co_return shown.error();
    correction.knots.push_back({*shown, actual});
    record_.standards.push_back(actual);
  }
  const Correction::Knot only = correction.knots.front();
  // A standard within the noise of zero says nothing about the slope.
  const bool at_zero = std::abs(only.actual) <= stable_band(unit_, 0);
  if (actuals.size() == 1 && (body_.method == Method::one_standard || at_zero)) {
    const auto greatest = greatest_offset(*find_named(latest_.catalog->points, record_.point), at_zero);
    if (greatest && std::abs(only.actual - only.measured) > *greatest) {
      co_return calibration_failure(
          fmt::format("it reads {0} {2}, more than {1} {2} from the standard", only.measured, *greatest, unit_));
    }
    result_ = shifted(no_correction(), only.actual - only.measured);
    co_return Verdict();
  }
  if (actuals.size() == 1) correction.knots.emplace_back();
  std::ranges::sort(correction.knots, {}, &Correction::Knot::actual);
  co_return judge_slopes(correction, kPlausibleSlope);
}

Task<Verdict> GatewayCalibrator::with_reference() {
  const double reference = number_argument(arguments_, "reference");
  const auto catalog = instrument_.driver->catalog();
  const Range range = find_named(catalog->points, record_.point)->range;
  if (!range.contains(reference)) {
    co_return Verdict::rejected(ErrorCode::out_of_range,
                                fmt::format("{} lies within {}", record_.point, to_string(range)));
  }
  record_.standards.push_back(reference);
  run_.report_progress("measure", "Taking a reading");
  const Instant give_up = channel_.now() + std::max<Duration>(10s, instrument_.config.interval * 3);
  const Measured shown = co_await next_value(give_up);
  if (!shown) co_return shown.error();

  Correction correction = present_correction();
  const double now_reads = corrected(correction, *shown);
  if (text_argument(arguments_, "adjust") == "offset") {
    result_ = shifted(correction, reference - now_reads);
    co_return Verdict();
  }
  if (now_reads == 0 || reference == 0)
    co_return calibration_failure("a slope cannot be found at zero; adjust the offset");
  for (auto& knot : correction.knots) knot.actual *= reference / now_reads;
  co_return judge_slopes(correction, kPlausibleSlope);
}

Verdict GatewayCalibrator::clear() {
  auto& corrections = instrument_.memory.corrections;
  if (record_.point == kEveryPoint) corrections.clear();
  corrections.erase(record_.point);
  record_.after = response(no_correction());
  return {};
}

Task<Verdict> GatewayCalibrator::calibrate() {
  record_.in_gateway = true;
  record_.point = body_.point.empty() ? text_argument(arguments_, "point") : body_.point;
  const auto& corrections = instrument_.memory.corrections;
  if (record_.point == kEveryPoint && corrections.size() == 1) record_.point = corrections.begin()->first;
  const auto catalog = instrument_.driver->catalog();
  if (const PointInfo* point = find_named(catalog->points, record_.point)) unit_ = point->unit;
  record_.before = record_.after = response(present_correction());
  if (body_.method == Method::clear) co_return clear();

  Task<Verdict> method;
  if (body_.method == Method::ph_buffers) method = with_ph_buffers();
  if (body_.method == Method::one_standard) method = with_standards(arguments_.at("standard"));
  if (body_.method == Method::standards) method = with_standards(arguments_.at("standards"));
  if (body_.method == Method::field) method = with_reference();
  Verdict verdict = co_await method;
  if (!verdict.done()) co_return verdict;
  instrument_.memory.corrections[record_.point] = result_;
  record_.after = response(result_);
  co_return verdict;
}

}  // namespace penstock
