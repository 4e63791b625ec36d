#include "report/chart.h"

#include <array>

#include "model/local_time.h"
#include "model/text.h"
#include "report/wording.h"

namespace penstock {
namespace {

constexpr size_t kMostTimeMarks = 5;

/// From one round value to another, with room for the values and the limits.
struct ValueAxis {
  double low;
  double high;
  double step = 1;

  explicit ValueAxis(const PointFigures& point) : low(point.whole.lowest), high(point.whole.highest) {
    for (const Stretch& limit : point.limits) {
      low = std::min(low, limit.limit);
      high = std::max(high, limit.limit);
    }
    // A flicker of the last digit must not look like a swing.
    const double least_span = std::max(shift_decimal(4, -point.digits.decimals), std::abs(high) * 1e-3);
    const double margin = std::max((high - low) * 0.05, (least_span - (high - low)) / 2);
    low = low >= 0 ? std::max(low - margin, 0.0) : low - margin;
    high += margin;
    const double decade = std::pow(10.0, std::floor(std::log10((high - low) / 5)));
    for (const double factor : {10, 5, 2, 1}) {
      if ((high - low) / (decade * factor) <= 5) step = decade * factor;
    }
    low = std::floor(low / step) * step;
    high = std::ceil(high / step) * step;
  }

  [[nodiscard]] bool is_usable() const { return std::isfinite(high - low) && high > low; }
  /// In percent, from the top.
  [[nodiscard]] double y_of(double value) const { return (high - value) / (high - low) * 100; }
};

double x_of(WallTime time, const Period& range) {
  return std::clamp(to_seconds(time - range.from) / to_seconds(range.length()), 0.0, 1.0) * 100;
}

Markup value_marks(const ValueAxis& axis) {
  Markup marks;
  const int decimals = std::max(0, -static_cast<int>(std::floor(std::log10(axis.step) + 1e-9)));
  for (int64_t index = 0; index <= std::llround((axis.high - axis.low) / axis.step); ++index) {
    const double value = axis.low + axis.step * static_cast<double>(index);
    const std::string label = fixed_or_dash(value, decimals);
    // A counter's digits would not fit beside the chart.
    const bool is_long = label.size() > 6;
    marks += html(
        R"(<line class="grid" x2="100%" y1="{0:.2f}%" y2="{0:.2f}%"/><text class="{1}" y="{0:.2f}%" dx="{2}" dy="{3}">{4}</text>)",
        axis.y_of(value), is_long ? "start" : "end", is_long ? -40 : -6, is_long ? -3 : 4, label);
  }
  return marks;
}

std::vector<std::pair<WallTime, std::string>> marks_in(const Period& range) {
  constexpr std::array<Duration, 12> kSteps{1s, 5s, 15s, 30s, 1min, 5min, 15min, 30min, 1h, 3h, 6h, 12h};
  constexpr std::array kMonths{"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
  const auto* step =
      std::ranges::find_if(kSteps, [&](Duration each) { return range.length() <= each * kMostTimeMarks; });
  const bool by_month = range.length() > 24h * 100;
  std::vector<std::pair<WallTime, std::string>> marks;
  for (const Period& part : local_days_in(range)) {
    const Period day = local_day_around(part.from);
    const std::string date = format_local_date(day.from);
    const char* month = kMonths.at(std::stoul(date.substr(5, 2)) - 1);
    if (range.contains(day.from) && (!by_month || date.ends_with("-01"))) {
      marks.emplace_back(day.from, by_month ? fmt::format("{} {}", month, date.substr(0, 4))
                                            : fmt::format("{} {}", std::stoi(date.substr(8)), month));
    }
    if (step == kSteps.end()) continue;
    for (WallTime at = day.from + *step * std::max<int64_t>((part.from - day.from) / *step, 1); at < part.to;
         at += *step) {
      if (range.contains(at)) marks.emplace_back(at, format_local(at).substr(11, *step < 1min ? 8 : 5));
    }
  }
  return marks;
}

Markup time_marks(const Period& range) {
  const auto marks = marks_in(range);
  Markup drawn;
  for (size_t index = 0; index < marks.size(); index += (marks.size() + kMostTimeMarks - 1) / kMostTimeMarks) {
    const double x = x_of(marks[index].first, range);
    drawn += html(
        R"(<line class="grid" x1="{0:.2f}%" x2="{0:.2f}%" y2="100%"/><text class="{1}" x="{0:.2f}%" y="100%" dy="16">{2}</text>)",
        x, x > 93 ? "end" : "middle", marks[index].second);
  }
  return drawn;
}

Markup curves(const PointFigures& point, const ValueAxis& axis) {
  std::string band;
  std::string mean;
  std::string way_back;
  // With polls further apart than the periods, a value stands through those that have none.
  const Tally* standing = nullptr;
  for (size_t column = 0; column <= point.columns.size(); ++column) {
    const Tally* tally =
        column < point.columns.size() && !point.columns[column].is_empty() ? &point.columns[column] : nullptr;
    if (tally != nullptr && tally->polls == 0) tally = standing;
    if (tally == nullptr && standing != nullptr) {
      band += std::exchange(way_back, "") + "Z";
      mean += "h.5";
    }
    const char start = std::exchange(standing, tally) == nullptr ? 'M' : 'L';
    if (tally == nullptr) continue;
    band += fmt::format("{}{} {:.1f}h1", start, column, axis.y_of(tally->highest));
    way_back.insert(0, fmt::format("L{} {:.1f}h-1", column + 1, axis.y_of(tally->lowest)));
    const double y = axis.y_of(tally->sum / static_cast<double>(tally->polls));
    mean += start == 'M' ? fmt::format("M{} {:.1f}h.5", column, y) : fmt::format("L{}.5 {:.1f}", column, y);
  }
  return html(
      R"(<svg viewBox="0 0 {} 100" preserveAspectRatio="none"><path class="band" d="{}"/><path class="mean" d="{}"/></svg>)",
      point.columns.size(), band, mean);
}

Markup gap_shades(const PointFigures& point, const Period& range) {
  constexpr double kNarrowest = 0.2;
  Markup shades;
  double shaded_until = 0;
  for (const Gap& gap : point.gaps) {
    const double from = x_of(gap.period.from, range);
    const double to = x_of(gap.period.to, range);
    if (to <= shaded_until) continue;
    shaded_until = std::max(to, from + kNarrowest);
    shades += html(R"(<rect class="gap" x="{:.2f}%" width="{:.2f}%" height="100%"/>)", from, shaded_until - from);
  }
  return shades;
}

Markup limit_lines(const PointFigures& point, const ValueAxis& axis, const Period& range) {
  constexpr double kRoomForLabel = 15;
  Markup lines;
  for (const Stretch& limit : point.limits) {
    const double from = x_of(limit.period.from, range);
    const double to = x_of(limit.period.to, range);
    const bool is_above = limit.side == Bound::Side::above;
    lines += html(R"(<line class="limit" x1="{0:.2f}%" x2="{1:.2f}%" y1="{2:.2f}%" y2="{2:.2f}%"/>)", from, to,
                  axis.y_of(limit.limit));
    if (to - from < kRoomForLabel && point.limits.size() > point.totals.size()) continue;
    lines += html(R"(<text class="limit end" x="{:.2f}%" y="{:.2f}%" dx="-3" dy="-4">{} {}</text>)",
                  std::max(to, kRoomForLabel), axis.y_of(limit.limit), is_above ? "max" : "min", limit.limit);
  }
  return lines;
}

}  // namespace

Markup chart(const PointFigures& point, const Period& range) {
  if (point.whole.polls == 0) return html(R"(<p class="none">No good value is on record for this time.</p>)");
  const ValueAxis axis(point);
  if (!axis.is_usable()) return html(R"(<p class="none">The values are too large to draw.</p>)");
  return html("<div class=\"chart\"><svg role=\"img\" aria-label=\"Chart of {}\">{}{}{}{}{}</svg></div>\n",
              name_in_words(point.series.point), gap_shades(point, range), value_marks(axis), time_marks(range),
              curves(point, axis), limit_lines(point, axis, range));
}

Markup chart_legend() {
  return html(R"(<p class="legend"><span class="mean">Mean</span> <span class="band">Lowest to highest</span> )"
              R"(<span class="limit">Limit</span> <span class="gap">No good value</span></p>)");
}

}  // namespace penstock
