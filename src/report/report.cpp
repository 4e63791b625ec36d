#include "report/report.h"

#include "model/text.h"
#include "report/journal_sections.h"
#include "report/measurement_sections.h"
#include "report/wording.h"

namespace penstock {
namespace {

constexpr size_t kReportColumns = 500;
constexpr Duration kLongestReport = 24h * 1100;

Markup cautions(const Figures& figures) {
  Markup notes;
  if (figures.misdated) {
    notes += html(
        R"(<p class="caution">The gateway knew its clock to be wrong when it made some entries between {} and {}. Their values are as measured, but their times are in doubt.</p>)",
        time_markup(figures.misdated->from), time_markup(figures.misdated->to));
  }
  if (figures.straddles_days) {
    notes += html(
        R"(<p class="caution">Some periods of the record lie across a midnight, as the time zone or the clock was another when they were made. Each counts for the day on which it began.</p>)");
  }
  return notes;
}

Markup method(std::string_view release, WallTime now) {
  return html(R"(<footer><h2>How to read this</h2>
<p>Lowest, mean and highest are of every poll whose quality was good. Values from a calibration, a cleaning or a fault are left out. Coverage is the share of the time for which there was a good value. Nothing is filled in for a gap.</p>
<p>An excursion runs from the first good poll beyond an alarm's limit to the first one inside it, whatever the alarm's delays. Where the alarm has a hysteresis, returns that stay within it do not end the excursion, and do not count in its duration. One that touches a gap may have been longer.</p>
<p>Made by Penstock {} at {}. No regulator has approved this report or its method.</p></footer>)",
              release, time_markup(now));
}

}  // namespace

tl::expected<AskedRange, std::string> report_range(std::string_view month, std::string_view from, std::string_view to,
                                                   WallTime now) {
  if (month.empty() && !(from.empty() && to.empty())) return AskedRange::parse(from, to, now);
  if (!from.empty() || !to.empty()) return tl::unexpected<std::string>("give a month, or from and to, but not both");
  const auto period = parse_local_month(month.empty() ? format_local(now).substr(0, 7) : std::string(trim(month)));
  if (!period) return tl::unexpected(quote(month) + " is not a month; write it like 2026-11");
  return AskedRange{period->from, period->to};
}

tl::expected<Report, std::string> make_report(const Plant& plant, const AskedRange& asked, std::string_view release,
                                              WallTime now) {
  RecordReader record(plant.state_dir);
  const WallTime end = end_of_record(record, now);
  const Period range{asked.from.value_or(record.extent() ? record.extent()->from : now),
                     std::min(asked.period().to, end)};
  if (range.length() <= 0s && asked.from)
    return tl::unexpected(fmt::format("the record ends at {}, before this period begins", format_local(end)));
  if (range.length() <= 0s) return tl::unexpected<std::string>("the record has nothing before the end of this period");
  if (range.length() > kLongestReport) return tl::unexpected<std::string>("a report covers three years at most");

  const Figures figures = gather_figures(record, plant, range, measurements_of(plant), kReportColumns);
  // The journal is up to date, where the record may be a minute behind.
  const Period journal_range{figures.range.from, std::max(figures.range.to, asked.period().to)};
  const Markup body =
      html(R"(<header><p class="kicker">Water quality report</p><h1>{}</h1><p>From {} to {}</p></header>
{}{}{}{}{}{})",
           plant.gateway_id, time_markup(figures.range.from), time_markup(figures.range.to), cautions(figures),
           overview_section(plant, figures), unrecorded_alarms(plant, figures, journal_range),
           measurement_sections(plant, figures), journal_sections(plant, journal_range), method(release, now));
  const Markup style{
#include "report.css.inc"
  };
  const std::string title = fmt::format("{}: {} to {}", plant.gateway_id, format_local_date(figures.range.from),
                                        format_local_date(figures.range.to - 1ns));
  return Report{document(title, html("<style>{}</style>", style), body).text,
                std::ranges::any_of(figures.points, [](const PointFigures& point) { return point.whole.polls > 0; })};
}

}  // namespace penstock
