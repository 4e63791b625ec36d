// Days and times by the box's time zone, or by $TZ.
#pragma once

#include "model/summary.h"

namespace penstock {

/// From midnight to midnight, which is 23 or 25 hours where summer time begins or ends.
Period local_day_around(WallTime time);
/// Those that `range` touches, cut to it.
std::vector<Period> local_days_in(const Period& range);
/// "2026-11"
std::optional<Period> parse_local_month(std::string_view text);

/// "2026-11-03 14:05:00"
std::string format_local(WallTime time);
/// "2026-11-03"
inline std::string format_local_date(WallTime time) { return format_local(time).substr(0, 10); }
/// "CEST"
std::string zone_name_at(WallTime time);

/// A warning if $TZ names a zone that this box lacks, which the C library takes for UTC. Else empty.
std::string unknown_zone_warning();

/// A time as a person types it: 2026-11-03, 2026-11-03 14:05, RFC 3339, today, yesterday, now, or 7d for so long ago.
/// A day gives its whole length, and the others none. The error says what would be right.
tl::expected<Period, std::string> parse_typed_time(std::string_view text, WallTime now);

/// What `--from` and `--to` ask for. A day is included at either end.
struct AskedRange {
  std::optional<WallTime> from;
  std::optional<WallTime> to;

  /// Each text may be empty.
  static tl::expected<AskedRange, std::string> parse(std::string_view from, std::string_view to, WallTime now);
  /// With an end that is left open far away.
  [[nodiscard]] Period period() const;
};

}  // namespace penstock
