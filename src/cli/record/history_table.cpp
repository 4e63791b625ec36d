#include "cli/record/history_table.h"

#include <array>

#include "cli/watch/dashboard.h"
#include "model/local_time.h"
#include "model/text.h"
#include "report/wording.h"

namespace penstock::cli {
namespace {

constexpr int64_t kMostPeriodsShown = 60;

std::optional<Duration> fitting_period(const Period& range, Duration stored) {
  constexpr std::array<Duration, 14> kRound{5s, 10s, 30s, 1min, 5min, 15min,   30min,
                                            1h, 3h,  6h,  12h,  24h,  24h * 7, 24h * 28};
  if (range.length() / stored <= kMostPeriodsShown) return std::nullopt;
  const auto* fitting = std::ranges::find_if(kRound, [&](Duration each) {
    return (each % stored == 0s || each >= 24h) && range.length() / each <= kMostPeriodsShown;
  });
  return fitting != kRound.end() ? *fitting : kRound.back();
}

struct PointHistory {
  std::string name;
  std::string unit;
  std::vector<std::pair<Period, Tally>> periods;
};

void print_point(const std::string& title, const PointHistory& point) {
  std::vector<Tally> tallies;
  tallies.reserve(point.periods.size());
  for (const auto& [period, tally] : point.periods) tallies.push_back(tally);
  const Digits digits = digits_for(tallies);
  PlantView::Trend trend{.decimals = static_cast<size_t>(digits.decimals)};
  Table table{{"From", ">Min", ">Mean", ">Max", ">Good"}};
  WallTime expected = point.periods.front().first.from;
  for (const auto& [period, tally] : point.periods) {
    if (period.from > expected) {
      table.rows.push_back({format_local(expected),
                            {"no good value for at least " + duration_text(period.from - expected), Tone::yellow}});
      trend.values.resize(trend.values.size() +
                          static_cast<size_t>(std::min((period.from - expected) / period.length(), kMostPeriodsShown)));
    }
    expected = std::max(expected, period.to);
    if (tally.polls == 0) continue;
    trend.values.push_back(as_number(tally.mean()));
    table.rows.push_back({format_local(period.from), digits.lowest(tally.min()), digits.mean(tally.mean()),
                          digits.highest(tally.max()), percent_text(tally.share_of(period.length()))});
  }
  const Look look{wants_colour(stdout)};
  say(paint({{join_words({title + ":", point.name, point.unit.empty() ? "" : "in " + point.unit}), Tone::bold}}, look));
  const size_t width = is_screen(stdout) ? screen_size(stdout).columns - 1 : SIZE_MAX;
  say(paint({{trend_line(trend, width, has_utf8_locale()), Tone::cyan}}, look));
  table.print();
  say("");
}

}  // namespace

void print_history_table(RecordReader& record, const Plant& plant, HistoryQuery query, bool has_start) {
  const Period extent = record.extent().value_or(Period());
  if (!has_start && !query.every) query.range.from = std::min(query.range.to, extent.to) - 24h;
  if (!query.every)
    query.every = fitting_period(query.range.within(extent), plant.record ? plant.record->period : 5min);
  query.with_held = true;
  std::vector<PointHistory> points;
  visit_history(record, query, [&points](const Summary& summary) {
    for (const PointTally& each : summary.points) {
      if (each.tally.is_empty()) continue;
      auto point = std::ranges::find_if(
          points, [&each](const PointHistory& known) { return known.name == each.name && known.unit == each.unit; });
      if (point == points.end()) point = points.insert(point, {each.name, each.unit});
      point->periods.emplace_back(summary.period, each.tally);
    }
    return true;
  });
  if (points.empty()) return tell("The record has no good value for this time. It is written once a minute.");
  for (const PointHistory& point : points) print_point(plant.title_of(query.device), point);
  say(fmt::format("Times are local, {}. The last row is {} long.",
                  printable(zone_name_at(points.front().periods.back().first.from)),
                  duration_text(query.every.value_or(points.front().periods.back().first.length()))));
}

}  // namespace penstock::cli
