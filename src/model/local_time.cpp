#include "model/local_time.h"

#include <cstdlib>
#include <mutex>

#include "model/text.h"
#include "model/wall_clock.h"

namespace penstock {
namespace {

ZoneRule rule_at(WallTime time) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  return zone_rule_at(std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count());
}

Duration offset_at(WallTime time) { return std::chrono::seconds(rule_at(time).seconds_east); }

/// `shown` is what the clock on the wall shows, taken as if it were UTC. Of a time that comes twice this is the first,
/// and one that is skipped counts as if the clock had not been put forward yet.
WallTime from_local(WallTime shown) {
  const Duration before = offset_at(shown - 24h);
  const Duration after = offset_at(shown + 24h);
  return offset_at(shown - before) != before && offset_at(shown - after) == after ? shown - after : shown - before;
}

std::optional<WallTime> parse_shown(std::string text) {
  constexpr std::string_view kMidnight = "0000-00-01 00:00:00Z";
  if (text.size() < kMidnight.size()) text += kMidnight.substr(text.size());
  return parse_time(text.ends_with('Z') ? text : text + 'Z');
}

}  // namespace

Period local_day_around(WallTime time) {
  const WallTime midnight = std::chrono::floor<std::chrono::days>(time + offset_at(time));
  const Period day{from_local(midnight), from_local(midnight + 24h)};
  // Where summer time ends just after midnight, the day before comes back for a while.
  return time < day.to ? day : Period{day.to, from_local(midnight + 48h)};
}

std::vector<Period> local_days_in(const Period& range) {
  std::vector<Period> days;
  for (WallTime at = range.from; at < range.to; at = days.back().to) days.push_back(local_day_around(at).within(range));
  return days;
}

std::optional<Period> parse_local_month(std::string_view text) {
  const auto first = text.size() == std::string_view("2026-11").size() ? parse_shown(std::string(text)) : std::nullopt;
  if (!first) return std::nullopt;
  const std::chrono::year_month_day date{std::chrono::floor<std::chrono::days>(*first)};
  return Period{from_local(*first), from_local(std::chrono::sys_days(date + std::chrono::months(1)))};
}

std::string format_local(WallTime time) {
  return format_time(time + offset_at(time)).substr(0, 19).replace(10, 1, " ");
}

std::string zone_name_at(WallTime time) { return rule_at(time).name; }

std::string unknown_zone_warning() {
  const char* given = std::getenv("TZ");  // NOLINT(concurrency-mt-unsafe): it is changed only at the start
  const std::string zone = given != nullptr ? given : "";
  const ZoneRule rule = rule_at(system_clock().wall());
  const bool was_taken_as_name = zone.starts_with(rule.name + std::string("/"));
  return rule.seconds_east == 0 && was_taken_as_name
             ? "TZ names " + quote(zone) + ", which this box lacks, so days are those of UTC"
             : "";
}

tl::expected<Period, std::string> parse_typed_time(std::string_view text, WallTime now) {
  const std::string word = lower_case(trim(text));
  const auto instant = [](WallTime time) { return Period{time, time}; };
  if (word == "now") return instant(now);
  if (word == "today") return local_day_around(now);
  if (word == "yesterday") return local_day_around(local_day_around(now).from - 1s);
  if (const auto month = parse_local_month(word)) return *month;
  if (const auto time = parse_time(word)) return instant(*time);
  const size_t date_length = std::string_view("2026-11-03").size();
  const size_t minute_length = std::string_view("2026-11-03 14:05").size();
  if (word.size() > minute_length) {
    if (const auto time = parse_time(std::string(word).insert(minute_length, ":00"))) return instant(*time);
  }
  if (word.size() == date_length || word.size() == minute_length || word.size() >= minute_length + 3) {
    if (const auto shown = parse_shown(word))
      return word.size() == date_length ? local_day_around(from_local(*shown)) : instant(from_local(*shown));
  }
  if (const auto ago = parse_duration(std::string_view(word).substr(word.starts_with('-') ? 1 : 0)))
    return instant(now - *ago);
  return tl::unexpected(
      quote(text) + " is not a time; write it like 2026-11-03, \"2026-11-03 14:05\", yesterday, or 7d for a week ago");
}

tl::expected<AskedRange, std::string> AskedRange::parse(std::string_view from, std::string_view to, WallTime now) {
  AskedRange range;
  if (!from.empty()) {
    const auto first = parse_typed_time(from, now);
    if (!first) return tl::unexpected("from: " + first.error());
    range.from = first->from;
  }
  if (!to.empty()) {
    const auto last = parse_typed_time(to, now);
    if (!last) return tl::unexpected("to: " + last.error());
    range.to = last->to;
  }
  if (range.from && range.to && *range.from >= *range.to)
    return tl::unexpected("from, " + quote(from) + ", must be earlier than to, " + quote(to));
  return range;
}

Period AskedRange::period() const {
  return {from.value_or(WallTime()), to.value_or(std::chrono::sys_days(std::chrono::year(2201) / 1 / 1))};
}

}  // namespace penstock
