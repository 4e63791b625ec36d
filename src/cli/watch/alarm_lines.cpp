#include "cli/watch/alarm_lines.h"

#include <fmt/format.h>

#include <algorithm>

namespace penstock::cli {
namespace {

using ShownAlarms = std::vector<PlantView::AlarmView>;

Tone tone_of(const JsonView& alarm) { return is_loud(alarm) ? Tone::red : Tone::yellow; }

Table alarm_table(const ShownAlarms& alarms, bool with_messages) {
  Table table{{"Alarm", "Severity", "State"}};
  if (with_messages) table.headings.emplace_back("Message");
  for (const auto& [device, name, alarm] : alarms) {
    table.rows.push_back({{fmt::format("{} {}", device, name), tone_of(alarm)},
                          alarm["severity"].text(),
                          {alarm_state_text(alarm), tone_of(alarm)}});
    if (with_messages) table.rows.back().emplace_back(alarm["message"].text());
  }
  return table;
}

/// So that the beginning of a message does not pass for all of it.
std::string paint_with_cut_marked(const Row& cells, Look look) {
  constexpr std::string_view kMark = " ...";
  if (width_of(paint(cells, {})) <= look.columns || look.columns < kMark.size()) return paint(cells, look);
  return paint(cells, {look.colour, look.columns - kMark.size()}).append(kMark);
}

Cell name_and_short_state(const PlantView::AlarmView& shown) {
  const auto& [device, name, alarm] = shown;
  const std::string state = alarm["shelved"].is_true()        ? "shelved"
                            : !alarm["active"].is_true()      ? "cleared"
                            : alarm["acknowledged"].is_true() ? "active"
                                                              : "new";
  return {fmt::format("{} {} ({})", device, name, state), tone_of(alarm)};
}

bool fits_across(const Table& table, Look look) {
  return std::ranges::all_of(table.lines(), [look](const std::string& line) { return width_of(line) <= look.columns; });
}

std::vector<std::string> with_messages_below(const ShownAlarms& alarms, Look look, bool in_full) {
  constexpr std::string_view kIndent = "  ";
  const Table table = alarm_table(alarms, false);
  const bool in_columns = fits_across(table, look);
  const std::vector<std::string> rows = table.lines(look);
  std::vector<std::string> lines;
  if (in_columns) lines.push_back(rows.front());
  for (size_t index = 0; index < alarms.size(); ++index) {
    lines.push_back(in_columns ? rows[index + 1] : paint_with_cut_marked({name_and_short_state(alarms[index])}, look));
    const std::string message = alarms[index].payload["message"].text();
    if (in_full) {
      for (const std::string_view part : wrap(message, look.columns - std::min(look.columns, kIndent.size())))
        lines.push_back(paint({kIndent, part}, look));
    } else {
      lines.push_back(paint_with_cut_marked({kIndent, message}, look));
    }
  }
  return lines;
}

/// With no columns, so that one long name costs the others nothing.
std::string terse_line(const PlantView::AlarmView& shown, Look look) {
  return paint_with_cut_marked({name_and_short_state(shown), ": ", shown.payload["message"].text()}, look);
}

}  // namespace

std::vector<std::string> alarm_lines(const PlantView& view, Look look, size_t room) {
  const ShownAlarms alarms = view.alarms_by_urgency();
  if (alarms.empty()) return {paint({{view.is_live() ? "No alarms" : "Alarms unknown", Tone::faint}}, look)};
  const Table table = alarm_table(alarms, true);
  if (alarms.size() < room && fits_across(table, look)) return table.lines(look);
  for (const bool in_full : {true, false}) {
    if (auto lines = with_messages_below(alarms, look, in_full); lines.size() <= room) return lines;
  }
  const size_t shown = alarms.size() <= std::max<size_t>(room, 2) ? alarms.size() : std::max<size_t>(room, 2) - 1;
  std::vector<std::string> lines;
  lines.reserve(shown + 1);
  for (size_t index = 0; index < shown; ++index) lines.push_back(terse_line(alarms[index], look));
  if (shown < alarms.size())
    lines.push_back(paint({{fmt::format("and {} more", alarms.size() - shown), Tone::red}}, look));
  return lines;
}

}  // namespace penstock::cli
