#include "config/map/site_point.h"

#include <cmath>
#include <utility>

namespace penstock {
namespace {

// As shares of the span. For 4 to 20 mA they are NAMUR's 3.6, 3.8, 20.5 and 21 mA.
constexpr double kBrokenBelow = -0.025;
constexpr double kLowestValid = -0.0125;
constexpr double kHighestValid = 1.03125;
constexpr double kFaultFrom = 1.0625;
constexpr double kBrokenMilliamperes = 3.6;
constexpr double kFaultMilliamperes = 21;
/// Finer than any converter, and free of binary residue.
constexpr int kDigitsOfSpan = 6;

double share_of(const Span& span, double signal) {
  return round_decimal((signal - span.from[0]) / (span.from[1] - span.from[0]), 9);
}

double value_at(const Span& span, double share) {
  const double width = span.to[1] - span.to[0];
  return round_decimal(span.to[0] + share * width,
                       kDigitsOfSpan - static_cast<int>(std::floor(std::log10(std::abs(width)))));
}

/// Empty unless a signal outside the span tells of a fault. A part of a 4 to 20 mA loop has the whole loop's limits.
std::string_view loop_fault(const Span& span, const std::string& unit, double signal) {
  const auto current = convert_unit(unit, "mA");
  const auto milliamperes = [&current](double value) { return current->to_published(to_decimal(value), false); };
  if (current && milliamperes(span.from[0]) > kBrokenMilliamperes && milliamperes(span.from[1]) < kFaultMilliamperes) {
    if (milliamperes(signal) <= kBrokenMilliamperes) return "broken_loop";
    return milliamperes(signal) >= kFaultMilliamperes ? "sensor_fault" : "";
  }
  const double share = share_of(span, signal);
  if (share <= kBrokenBelow) return "broken_loop";
  return share >= kFaultFrom ? "sensor_fault" : "";
}

Range between(double one, double other) { return {std::min(one, other), std::max(one, other)}; }

void change_point(const SitePoint& site, PointInfo& point) {
  point.name = site.name;
  point.decimals = site.decimals;
  point.is_hidden = site.is_dropped;
  point.measurement = point.measurement && !site.is_dropped;
  point.range = site.span ? between(value_at(*site.span, kLowestValid), value_at(*site.span, kHighestValid))
                          : site.converted(point.range);
  if (site.span || point.unit.empty())
    point.true_zero = has_true_zero(site.unit) && (!site.span || std::min(site.span->to[0], site.span->to[1]) >= 0);
  point.unit = site.unit;
}

/// Null if the map leaves it as it is.
const SitePoint* find_site_point(const SitePoints& points, std::string_view own_name) {
  const auto found = std::ranges::find(points, own_name, &SitePoint::own_name);
  return found != points.end() ? &*found : nullptr;
}

}  // namespace

double SitePoint::converted(double value) const {
  const double signal = conversion.converts() ? conversion.to_published(to_decimal(value), is_difference) : value;
  return span ? value_at(*span, share_of(*span, signal)) : signal;
}

Range SitePoint::converted(const Range& range) const {
  const auto edge = [this](std::optional<double> own) { return own ? std::optional(converted(*own)) : std::nullopt; };
  const bool falls = span && span->to[1] < span->to[0];
  return {edge(falls ? range.max : range.min), edge(falls ? range.min : range.max)};
}

void SitePoint::convert(Sample& sample) const {
  const auto number = as_number(sample.value);
  if (!number || (!span && !conversion.converts())) return;
  const double signal = conversion.to_published(to_decimal(*number), is_difference);
  const double share = span ? share_of(*span, signal) : 0;
  const std::string_view fault = share < 0 || share > 1 ? loop_fault(*span, conversion.published, signal) : "";
  const double value = converted(*number);
  if (fault.empty() && share >= kLowestValid && share <= kHighestValid && std::isfinite(value)) {
    sample.value = value;
    return;
  }
  sample.value = {};
  sample.quality = Quality::bad;
  if (!span) {
    sample.reason = "not_a_number";
  } else if (!fault.empty()) {
    sample.reason = fault;
  } else {
    sample.reason = (share < 0) == (span->to[0] < span->to[1]) ? "under_range" : "over_range";
  }
}

std::string site_name_of(const SitePoints& points, std::string_view own_name) {
  const SitePoint* site = find_site_point(points, own_name);
  return site != nullptr ? site->name : std::string(own_name);
}

double own_value_of(const SitePoints& points, std::string_view own_name, double site_value) {
  const SitePoint* site = find_site_point(points, own_name);
  if (site == nullptr) return site_value;
  double signal = site_value;
  if (site->span) {
    const Span backwards{.from = site->span->to, .to = site->span->from};
    signal = value_at(backwards, share_of(backwards, site_value));
  }
  return site->conversion.from_published(signal, site->is_difference);
}

std::string site_alarm_name_of(const SitePoints& points, const std::string& own_name) {
  for (const SitePoint& site : points) {
    for (const char* suffix : {"_over_range", "_under_range"}) {
      if (own_name == site.own_name + suffix) return site.is_dropped ? "" : site.name + suffix;
    }
  }
  return own_name;
}

Catalog with_site_points(Catalog catalog, const Profile* profile, const SitePoints& points) {
  for (PointInfo& point : catalog.points) {
    if (const SitePoint* input = find_site_point(points, point.compensated_by)) {
      point.compensated_by = input->name;
      point.compensation_range = input->converted(point.compensation_range);
    }
    if (const SitePoint* site = find_site_point(points, point.name)) change_point(*site, point);
  }
  for (AlarmInfo& alarm : catalog.alarms) {
    const std::string own_name = std::exchange(alarm.name, site_alarm_name_of(points, alarm.name));
    const SitePoint* site = find_site_point(points, alarm.message.substr(0, alarm.message.find(' ')));
    if (site != nullptr && alarm.name != own_name) alarm.message.replace(0, site->own_name.size(), site->name);
  }
  std::erase_if(catalog.alarms, [](const AlarmInfo& alarm) { return alarm.name.empty(); });
  if (profile == nullptr) return catalog;
  catalog.procedures.clear();
  for (const Procedure& procedure : profile->procedures) {
    if (const auto changed = with_site_points(procedure, points)) catalog.procedures.push_back(changed->info);
  }
  return catalog;
}

std::optional<Procedure> with_site_points(Procedure procedure, const SitePoints& points) {
  if (auto* steps = std::get_if<InstrumentSteps>(&procedure.body)) {
    for (std::string& point : steps->points) point = site_name_of(points, point);
    return procedure;
  }
  auto& calibration = std::get<GatewayCalibration>(procedure.body);
  calibration.temperature_point = site_name_of(points, calibration.temperature_point);
  const SitePoint* site = find_site_point(points, calibration.point);
  if (site == nullptr) return procedure;
  const bool needs_ph = calibration.method == GatewayCalibration::Method::ph_buffers;
  if (site->is_dropped || (needs_ph && site->unit != "pH")) return std::nullopt;
  calibration.point = site->name;
  if (needs_ph) return procedure;
  ArgumentInfo& standard = procedure.info.arguments.front();
  standard.unit = site->unit;
  standard.range = site->converted(standard.range);
  return procedure;
}

}  // namespace penstock
