// What a bus map's `points` make of a model's points.
#pragma once

#include <array>

#include "config/profile/profile.h"

namespace penstock {

/// A signal's range, such as 4 to 20 mA, and the values that its ends stand for.
struct Span {
  std::array<double, 2> from{};
  std::array<double, 2> to{};
  bool operator==(const Span&) const = default;
};

struct SitePoint {
  /// As the model calls it, and as the site does.
  std::string own_name;
  std::string name;
  bool is_dropped = false;
  std::optional<int> decimals;
  /// From the model's published unit, to the site's or to that of the span's signal.
  Unit conversion;
  bool is_difference = false;
  std::optional<Span> span;
  std::string unit;

  /// A span runs on beyond its ends.
  [[nodiscard]] double converted(double value) const;
  [[nodiscard]] Range converted(const Range& range) const;
  /// Leaves it bad where its signal lies too far outside the span.
  void convert(Sample& sample) const;
  bool operator==(const SitePoint&) const = default;
};

using SitePoints = std::vector<SitePoint>;

std::string site_name_of(const SitePoints& points, std::string_view own_name);
/// Undoes the map's unit and span.
double own_value_of(const SitePoints& points, std::string_view own_name, double site_value);
/// Empty for the range alarm of a point that is dropped.
std::string site_alarm_name_of(const SitePoints& points, const std::string& own_name);
/// Its points stay in their order, the dropped ones too. `profile` is the model's, and may be null.
Catalog with_site_points(Catalog catalog, const Profile* profile, const SitePoints& points);
/// Empty for a calibration in the gateway that no longer applies.
std::optional<Procedure> with_site_points(Procedure procedure, const SitePoints& points);

}  // namespace penstock
