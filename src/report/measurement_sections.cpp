#include "report/measurement_sections.h"

#include "model/local_time.h"
#include "model/text.h"
#include "report/chart.h"
#include "report/wording.h"

namespace penstock {
namespace {

constexpr size_t kDaysInTable = 16;

std::string limit_text(Bound::Side side, double limit) {
  return fmt::format("{} {}", side == Bound::Side::above ? "above" : "below", limit);
}

std::string unit_beside(const Series& series) {
  return series.unit == name_in_words(series.point) ? "" : unit_symbol(series.unit);
}

bool passes_limit(const Tally& tally, Bound::Side side, double limit) {
  return side == Bound::Side::above ? tally.highest > limit : tally.lowest < limit;
}

bool has_excursion(const PointFigures& point, const Period& period, const Tally& tally, Bound::Side side) {
  return std::ranges::any_of(point.excursions, [&](const Stretch& excursion) {
    return excursion.side == side && passes_limit(tally, side, excursion.limit) && excursion.period.from < period.to &&
           excursion.period.to >= period.from;
  });
}

/// Lowest, mean, highest and coverage.
Markup tally_cells(const PointFigures& point, const Period& period, const Tally& tally) {
  const auto style = [&](Bound::Side side) { return has_excursion(point, period, tally, side) ? "n beyond" : "n"; };
  const double share = tally.share_of(period.length());
  return html(R"(<td class="{}">{}</td><td class="n">{}</td><td class="{}">{}</td><td class="n">{}</td>)",
              style(Bound::Side::below), point.digits.lowest(tally.min()), point.digits.mean(tally.mean()),
              style(Bound::Side::above), point.digits.highest(tally.max()), percent_text(share));
}

Markup day_tables(const PointFigures& point, const std::vector<Period>& days) {
  Markup tables;
  for (size_t first = 0; first < days.size(); first += kDaysInTable) {
    Markup rows;
    for (size_t day = first; day < std::min(first + kDaysInTable, days.size()); ++day)
      rows += html("<tr><td>{}</td>{}</tr>\n", format_local_date(days[day].from),
                   tally_cells(point, days[day], point.days[day]));
    tables += table({"Day", ">Lowest", ">Mean", ">Highest", ">Coverage"}, rows);
  }
  return html(R"(<div class="days">{}</div>)", tables);
}

Markup unlisted(size_t count, size_t listed) {
  if (count == listed) return {};
  return html(R"(<p class="caution">{} more are not listed. A report of a shorter time has them.</p>)", count - listed);
}

std::string ending_text(const Stretch& excursion, const Period& range) {
  if (excursion.ending == ending::kLimitMoved) return "the limit was changed";
  return excursion.ending.empty() && excursion.period.to >= range.to - 5s ? "still going on" : "ran into a gap";
}

std::string extreme_text(const PointFigures& point, const Stretch& excursion) {
  const Digits digits{
      std::max(point.digits.decimals, Digits::of(excursion.extreme, decimals_of(excursion.extreme)).decimals)};
  return excursion.side == Bound::Side::above ? digits.highest(excursion.extreme) : digits.lowest(excursion.extreme);
}

Markup limits_in_force(const PointFigures& point, const Period& range) {
  constexpr size_t kMostTold = 20;
  Markup lines;
  for (const Stretch& limit : std::span(point.limits).first(std::min(point.limits.size(), kMostTold))) {
    const Period watched = limit.period.within(range);
    lines += html(R"(<p class="none">Watched for values {} from {} to {}.</p>)", limit_text(limit.side, limit.limit),
                  time_markup(watched.from), time_markup(watched.to));
  }
  if (point.limits.size() > kMostTold)
    lines += html(R"(<p class="none">The chart shows the later changes of its limits.</p>)");
  return lines;
}

Markup excursion_table(const PointFigures& point, const Period& range) {
  if (point.totals.empty()) return {};
  if (point.excursions.empty())
    return html(R"(<h3>Excursions</h3><p class="none">None is on record.</p>{})", limits_in_force(point, range));
  Markup rows;
  for (const Stretch& excursion : point.excursions) {
    const bool saw_end = excursion.ending == ending::kReturned;
    std::string remark = excursion.saw_start ? "" : "beyond the limit when first seen";
    if (!saw_end) remark += (remark.empty() ? "" : "; ") + ending_text(excursion, range);
    rows += html(
        R"(<tr><td>{}</td><td>{}</td><td class="n">{}{}</td><td class="whole" title="{}">{}</td><td class="n">{}</td><td>{}</td></tr>)"
        "\n",
        time_markup(excursion.period.from), time_markup(excursion.period.to),
        excursion.saw_start && saw_end ? "" : "at least ", duration_text(excursion.beyond), excursion.alarm,
        limit_text(excursion.side, excursion.limit), extreme_text(point, excursion), remark);
  }
  size_t count = 0;
  for (const LimitTotal& total : point.totals) count += total.excursions;
  return html(R"(<div class="excursions"><h3>Excursions</h3>{}{}{}</div>)",
              table({"Began", "Ended", ">Duration", "Limit", ">Reached", "Remark"}, rows),
              unlisted(count, point.excursions.size()), limits_in_force(point, range));
}

std::string cause_text(const std::optional<std::string>& cause) {
  if (!cause) return "Nothing earlier is on record";
  if (cause->empty()) return "The gateway or its record stopped without warning";
  if (*cause == ending::kStopped) return "The gateway was stopped, or no longer recorded this device";
  if (*cause == ending::kClockStep) return "The clock was set, or the computer slept";
  return *cause == ending::kNoResponse ? "The instrument did not answer" : name_in_words(*cause);
}

Markup gap_table(const PointFigures& point) {
  if (point.gaps.empty()) return html(R"(<h3>Gaps</h3><p class="none">There was none of a second or more.</p>)");
  Markup rows;
  for (const Gap& gap : point.gaps) {
    rows += html("<tr><td>{}</td><td>{}</td><td class=\"n\">{}</td><td>{}</td></tr>\n", time_markup(gap.period.from),
                 time_markup(gap.period.to), duration_text(gap.period.length()), cause_text(gap.cause));
  }
  return html(R"(<div class="gaps"><h3>Gaps</h3>{}{}</div>)", table({"From", "To", ">Duration", "How it began"}, rows),
              unlisted(point.gap_count, point.gaps.size()));
}

Markup totals_text(const PointFigures& point) {
  Markup lines;
  for (const auto& [side, limit, excursions, beyond] : point.totals) {
    const bool passes = passes_limit(point.whole, side, limit);
    lines +=
        excursions == 0
            ? html("<div>{}</div>", passes ? limit_text(side, limit) + " only while that was no limit"
                                           : "not seen " + limit_text(side, limit))
            : html(
                  R"(<div class="beyond"><span class="whole">{}&times; {},</span> <span class="whole">for {}</span></div>)",
                  excursions, limit_text(side, limit), duration_text(beyond));
  }
  return lines;
}

}  // namespace

Markup overview_section(const Plant& plant, const Figures& figures) {
  Markup rows;
  for (size_t index = 0; index < figures.points.size(); ++index) {
    const PointFigures& point = figures.points[index];
    const bool is_first = index == 0 || figures.points[index - 1].series.device != point.series.device;
    if (is_first) rows += html(R"(<tr><th colspan="6">{}</th></tr>)", plant.title_of(point.series.device));
    rows += html("<tr><td><a href=\"#m{}\">{}</a> <small>{}</small></td>{}<td>{}</td></tr>\n", index,
                 name_in_words(point.series.point), unit_beside(point.series),
                 tally_cells(point, figures.range, point.whole), totals_text(point));
  }
  return html(R"(<section id="overview"><h2>Overview</h2>{}</section>)",
              table({"Measurement", ">Lowest", ">Mean", ">Highest", ">Coverage", "Limits"}, rows));
}

Markup measurement_sections(const Plant& plant, const Figures& figures) {
  Markup sections;
  for (size_t index = 0; index < figures.points.size(); ++index) {
    const PointFigures& point = figures.points[index];
    const auto& [device, name, unit, measurement] = point.series;
    sections += html(R"(<section class="measurement" id="m{}" data-device="{}" data-point="{}">
<div class="together"><h2><bdi>{}</bdi>: {} <small>{}</small></h2>{}{}</div>{}{}{}</section>
)",
                     index, device, name, plant.title_of(device), name_in_words(name), unit_beside(point.series),
                     chart(point, figures.range), point.whole.polls > 0 ? chart_legend() : Markup(),
                     day_tables(point, figures.days), excursion_table(point, figures.range), gap_table(point));
  }
  return sections;
}

}  // namespace penstock
