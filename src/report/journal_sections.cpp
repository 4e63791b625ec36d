#include "report/journal_sections.h"

#include "model/json_view.h"
#include "model/text.h"
#include "report/wording.h"
#include "store/store.h"

namespace penstock {
namespace {

constexpr WallTime kEarliestTrueDate = std::chrono::sys_days(std::chrono::year(2025) / 1 / 1);

struct Excerpt {
  std::vector<JsonView> records;
  /// Why it may lack some.
  Markup caution;
  bool has_undated = false;
};

WallTime time_of(const JsonView& record, std::string_view member = "ts") {
  return parse_time(record[member].text()).value_or(WallTime());
}

Excerpt excerpt_of(const Plant& plant, JournalKind kind, const Period& range) {
  const auto entries = read_journal(plant.state_dir, kind, "");
  if (!entries) return {{}, html(R"(<p class="caution">This part is missing: {}.</p>)", entries.error())};
  Excerpt excerpt;
  // Those that a clock with no date has stamped lie between their neighbours.
  std::vector<JsonView> undated;
  WallTime last_date;
  const auto place_undated = [&](WallTime next_date) {
    if (!undated.empty() && Period{last_date, next_date}.overlaps(range)) {
      std::ranges::move(undated, std::back_inserter(excerpt.records));
      excerpt.has_undated = true;
    }
    undated.clear();
    last_date = next_date;
  };
  for (const JournalEntry& entry : *entries) {
    JsonView record = JsonView::parse(entry.record);
    const WallTime time = time_of(record);
    if (&entry == entries->data() && entry.seq > 1 && time > range.from)
      excerpt.caution =
          html(R"(<p class="caution">The journal no longer holds what came before {}.</p>)", time_markup(time));
    if (time < kEarliestTrueDate && !range.contains(time)) {
      undated.push_back(std::move(record));
      continue;
    }
    place_undated(time);
    if (range.contains(time)) excerpt.records.push_back(std::move(record));
  }
  place_undated(WallTime::max());
  return excerpt;
}

std::string amount_text(const JsonView& value, const std::string& unit) {
  if (value.text().empty()) return "\u2013";
  return value.number() ? with_unit(value.value(), unit_symbol(unit)) : value.text();
}

template <class Info>
std::string unit_in_map(const Plant& plant, const JsonView& record, std::vector<Info> Catalog::* infos,
                        const std::string& name) {
  const Plant::Device* device = find_named(plant.devices, record["device"].text());
  const Info* info = device != nullptr ? find_named(device->model->catalog.*infos, name) : nullptr;
  return info != nullptr ? info->unit : "";
}

Markup fact(std::string_view name, const Markup& value) {
  return value.empty() ? Markup() : html("<dt>{}</dt><dd>{}</dd>", name, value);
}
Markup fact(std::string_view name, std::string_view value) { return fact(name, html("{}", value)); }

Markup findings_table(const Plant& plant, const JsonView& record) {
  const std::string unit = unit_in_map(plant, record, &Catalog::points, record["point"].text());
  Markup rows;
  const auto add_row = [&rows](const std::string& name, const JsonView& found, const JsonView& left,
                               const std::string& its_unit) {
    if (found.text().empty() && left.text().empty()) return;
    rows += html(R"(<tr><td>{}</td><td class="n">{}</td><td class="n">{}</td></tr>)", name,
                 amount_text(found, its_unit), amount_text(left, its_unit));
  };
  const auto standards = record["standards"].members();
  auto found = record["as_found"].members();
  auto left = record["as_left"].members();
  found.resize(standards.size());
  left.resize(standards.size());
  for (size_t index = 0; index < standards.size(); ++index)
    add_row("Reading at " + amount_text(standards[index], unit), found[index], left[index], unit);
  add_row("Slope", record["before"]["slope"], record["after"]["slope"], record["slope_unit"].text());
  add_row("Offset", record["before"]["offset"], record["after"]["offset"], record["offset_unit"].text());
  if (rows.empty()) return html(R"(<p class="none">The instrument told no values from before or after.</p>)");
  return table({"", ">As found", ">As left"}, rows);
}

Markup certificate(const Plant& plant, const JsonView& record) {
  const std::string device = record["device"].text();
  const std::string outcome = record["outcome"].text();
  std::string standards;
  for (const JsonView& standard : record["standards"].members())
    standards += (standards.empty() ? "" : ", ") + standard.text();
  Markup facts = fact("Time", time_markup(time_of(record)));
  facts += fact("Procedure", fmt::format("{}, in the {}", record["procedure"].text(), record["in"].text()));
  facts += fact("Measurement", name_in_words(record["point"].text()));
  facts += fact("Standards", standards);
  facts += fact("Electrode slope", record["electrode_slope"].text());
  facts += fact("Forced", record["forced"].is_true() ? "yes, past the gateway's bounds" : "");
  facts += fact("User", record["user"].text().empty() ? "not given" : record["user"].text());
  facts += fact("Comment", record["comment"].text());
  facts += fact("Message", record["message"].text());
  facts += fact("Next due", record["next_due"].text().empty() ? Markup() : time_markup(time_of(record, "next_due")));
  facts += fact("Command", fmt::format("{} to {}", record["id"].text(), device));
  return html(
      R"(<article class="certificate"><h3><span>Calibration certificate: <bdi>{}</bdi></span> <span class="badge {}">{}</span></h3>
<div class="halves"><dl>{}</dl><div>{}<p class="signature">Signature</p></div></div></article>
)",
      plant.title_of(device), outcome == "done" ? "good" : "bad", outcome, facts, findings_table(plant, record));
}

Markup signed_row(const Plant& plant, const JsonView& record, const Markup& cells) {
  return html("<tr><td>{}</td><td>{}</td>{}<td>{}</td><td>{}</td></tr>\n", time_markup(time_of(record)),
              plant.title_of(record["device"].text()), cells, record["user"].text(), record["comment"].text());
}

Markup check_row(const Plant& plant, const JsonView& record) {
  const std::string unit = record["unit"].text();
  return signed_row(plant, record,
                    html(R"(<td>{}</td><td class="n">{}</td><td class="n">{}</td><td class="n">{}</td>)",
                         name_in_words(record["point"].text()), amount_text(record["reading"], unit),
                         amount_text(record["reference"], unit), amount_text(record["deviation"], unit)));
}

bool is_change_of_setting(const JsonView& record) {
  const std::string action = record["action"].text();
  const bool changed_nothing = record["outcome"].text() == "done" && record["old"].text() == record["new"].text();
  return (action == "set" || action == "write_registers") && !changed_nothing;
}

Markup change_row(const Plant& plant, const JsonView& record) {
  const std::string outcome = record["outcome"].text();
  const std::string held = record["held"].text();
  return signed_row(plant, record,
                    html(R"(<td>{}</td><td class="n">{}</td><td class="n">{}</td><td class="{}">{}{}</td>)",
                         record["name"].text(), amount_text(record["old"], ""), amount_text(record["new"], ""),
                         outcome == "done" ? "" : "beyond", outcome, held.empty() ? "" : ", it holds " + held));
}

Markup section(std::string_view id, std::string_view heading, const Excerpt& excerpt, const Markup& content) {
  Markup caution = excerpt.caution;
  if (excerpt.has_undated && !content.empty())
    caution += html(
        R"(<p class="caution">An entry with a date long past was made while the clock was not set. It may belong to this period.</p>)");
  return html("<section id=\"{}\"><h2>{}</h2>{}{}</section>\n", id, heading, caution,
              content.empty() && caution.empty() ? html(R"(<p class="none">There were none.</p>)") : content);
}

bool lies_in_gap(const Figures& figures, const std::string& device, WallTime time) {
  return time >= figures.range.to || std::ranges::any_of(figures.points, [&](const PointFigures& point) {
           const auto holds_it = [time](const Gap& gap) { return gap.period.contains(time); };
           return point.series.device == device && !point.totals.empty() && std::ranges::any_of(point.gaps, holds_it);
         });
}

}  // namespace

Markup unrecorded_alarms(const Plant& plant, const Figures& figures, const Period& range) {
  Markup rows;
  for (const JsonView& alarm : excerpt_of(plant, JournalKind::alarm, range).records) {
    const std::string device = alarm["device"].text();
    if (alarm["source"].text() != "limit" || !alarm["active"].is_true() ||
        !lies_in_gap(figures, device, time_of(alarm)))
      continue;
    rows += html(R"(<tr><td>{}</td><td>{}</td><td>{}</td><td class="n">{}</td></tr>)", time_markup(time_of(alarm)),
                 plant.title_of(device), alarm["message"].text(), alarm["value"].text());
  }
  if (rows.empty()) return rows;
  return html(
      R"(<section id="unrecorded"><h2>Alarms that the figures lack</h2><p class="caution">These limit alarms rose in a gap of the record, or after its last entry.</p>{}</section>)",
      table({"Time", "Instrument", "Alarm", ">Value"}, rows));
}

Markup journal_sections(const Plant& plant, const Period& range) {
  const Excerpt calibrations = excerpt_of(plant, JournalKind::calibration, range);
  Markup certificates;
  Markup checks;
  for (const JsonView& record : calibrations.records) {
    if (record["deviation"].number()) {
      checks += check_row(plant, record);
    } else {
      certificates += certificate(plant, record);
    }
  }
  const Excerpt audit = excerpt_of(plant, JournalKind::audit, range);
  Markup changes;
  for (const JsonView& record : audit.records) {
    if (is_change_of_setting(record)) changes += change_row(plant, record);
  }
  if (!checks.empty())
    checks =
        table({"Time", "Instrument", "Measurement", ">Reading", ">Sample", ">Deviation", "User", "Comment"}, checks);
  if (!changes.empty())
    changes = table({"Time", "Instrument", "Setting", ">From", ">To", "Outcome", "User", "Comment"}, changes);
  return html("{}{}{}", section("calibrations", "Calibrations", calibrations, certificates),
              section("checks", "Checks against samples", calibrations, checks),
              section("setpoints", "Changed setpoints", audit, changes));
}

}  // namespace penstock
