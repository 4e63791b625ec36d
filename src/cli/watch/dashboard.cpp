#include "cli/watch/dashboard.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>

#include "cli/watch/alarm_lines.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

using Lines = std::vector<std::string>;

/// A flicker of the last digit must not look like a swing, so a trend spans at least this many of its steps.
constexpr double kLeastSpanInSteps = 7;
constexpr size_t kShortestTrend = 8;
constexpr size_t kLongestTitleShown = 28;
constexpr size_t kShortestName = 6;

void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

Lines heading_lines(const PlantView& view, const Canvas& canvas) {
  Cell state("gateway online", Tone::green);
  if (!view.connected) {
    state = view.broker_problem.empty() ? Cell("connecting", Tone::yellow) : Cell("BROKER AWAY", Tone::red);
  } else if (view.gateway_state.empty()) {
    state = {"GATEWAY NOT SEEN: is `penstock run` running?", Tone::red};
  } else if (!view.is_live()) {
    state = {"GATEWAY OFFLINE", Tone::red};
  }
  const std::string time = format_time(canvas.now).substr(11, 8) + " UTC";
  Lines lines{paint(
      {{view.gateway_id, Tone::bold}, "  ", state, "  ", {join_words({time, view.broker_url}, "  "), Tone::faint}},
      canvas.look)};
  for (const std::string_view part : wrap(view.broker_problem, canvas.look.columns))
    lines.push_back(paint({{part, Tone::red}}, canvas.look));
  return lines;
}

struct RowStyle {
  bool live = false;
  size_t most_points = 0;
  size_t trend_length = 0;
  bool blocks = true;
  /// A reason stands in for its quality.
  bool terse = false;
  size_t longest_name = SIZE_MAX;
};

/// Without its middle, as like names differ at either end.
std::string abridged(const std::string& name, size_t length) {
  if (name.size() <= length) return name;
  return name.substr(0, length / 2) + "~" + name.substr(name.size() - (length - 1) / 2);
}

Cell quality_cell(const JsonView& sample, const RowStyle& style) {
  if (!style.live) return {"stale", Tone::yellow};
  const std::string quality = sample["quality"].text();
  const Tone tone = quality == "good" ? Tone::green : quality == "bad" ? Tone::red : Tone::yellow;
  const std::string reason = sample["reason"].text();
  const JsonView shown = sample["uncorrected"];
  const std::string correction = !shown.number() ? ""
                                 : style.terse   ? "corrected"
                                                 : "corrected from " + fixed_text(shown, decimals_to_show(shown));
  return {join_words({join_words({style.terse && !reason.empty() ? "" : quality, reason}, ": "), correction}, ", "),
          tone};
}

/// Gives the number of points left out.
size_t add_device_rows(Table& table, const PlantView::DeviceView& device, const RowStyle& style) {
  const auto& [live, most_points, trend_length, blocks, terse, longest_name] = style;
  const std::string title(clip(printable(device.title), kLongestTitleShown));
  Cell name(!title.empty() && width_of(title) <= longest_name ? title : abridged(device.name, longest_name),
            Tone::bold);
  if (device.availability["state"].text() == "offline") {
    table.rows.push_back({name, {join_words({"offline", device.availability["message"].text()}, ": "), Tone::red}});
    return 0;
  }
  if (device.reading.members().empty()) table.rows.push_back({name, {"no reading yet", Tone::faint}});
  size_t shown = 0;
  size_t hidden = 0;
  size_t switches = 0;
  std::vector<std::string> switched_on;
  for (const JsonView& sample : device.reading["values"].members()) {
    const JsonView value = sample["value"];
    if (std::holds_alternative<bool>(value.value()) && sample["quality"].text() == "good") {
      ++switches;
      if (value.is_true()) switched_on.push_back(sample.name());
    } else if (shown++ >= most_points && !is_null(value.value())) {
      ++hidden;
    } else {
      const PlantView::Trend& trend = device.trends.at(sample.name());
      table.rows.push_back(
          {std::exchange(name, ""),
           abridged(sample.name(), longest_name),
           {is_null(value.value()) ? "-" : fixed_text(value, trend.decimals), live ? Tone::bold : Tone::faint},
           sample["unit"].text(),
           quality_cell(sample, style),
           {trend_line(trend, trend_length, blocks), Tone::cyan}});
    }
  }
  if (switches == 0 || shown >= most_points) return hidden + switches;
  const std::string states = switched_on.empty() ? "switches: all off" : "on: " + join_words(switched_on, ", ");
  table.rows.push_back({name, {states, live ? Tone::plain : Tone::faint}});
  return hidden;
}

Lines reading_lines(const PlantView& view, const Canvas& canvas, size_t most_points) {
  size_t hidden = 0;
  RowStyle style{.live = view.is_live(), .most_points = most_points, .blocks = canvas.blocks};
  const auto make_table = [&] {
    Table table{{"Device", "Point", ">Value", "Unit", "Quality", "Trend"}};
    hidden = 0;
    for (const auto& device : view.devices) hidden += add_device_rows(table, device, style);
    return table;
  };
  const auto room_for_trend = [&] {
    const size_t used = width_of(make_table().lines().front()) - std::string_view("Trend").size();
    return canvas.look.columns - std::min(used, canvas.look.columns);
  };
  style.terse = room_for_trend() < kShortestTrend;
  // A value must not show without its whole unit and its quality.
  const auto shows_quality = [&] {
    return make_table().lines(canvas.look).front().find("QUALITY") != std::string::npos;
  };
  for (size_t length = kLongestTitleShown; !shows_quality(); length = length * 3 / 4) {
    if (length < kShortestName) return {paint({{"(readings in a wider window)", Tone::faint}}, canvas.look)};
    style.longest_name = length;
  }
  style.trend_length = room_for_trend();
  Table table = make_table();
  if (style.trend_length < table.headings.back().size()) table.headings.back().clear();
  Lines lines = table.lines(canvas.look);
  if (hidden > 0)
    lines.push_back(paint({{fmt::format("({} more in a taller window)", hidden), Tone::faint}}, canvas.look));
  return lines;
}

Cell trouble_count(const JsonView& count) {
  return {count.text(), count.number().value_or(0) > 0 ? Tone::yellow : Tone::plain};
}

Lines port_lines(const PlantView& view, const Canvas& canvas, bool in_full) {
  const auto ports = view.stats["ports"].members();
  if (ports.empty() || !view.is_live()) return {};
  Table table{{"Port", "State", ">Load", ">Polls", ">Time-outs", ">Corrupt", ">Retries", ">Missed", ">Reply"}};
  size_t up = 0;
  double busiest = 0;
  double timeouts = 0;
  double corrupt = 0;
  for (const JsonView& port : ports) {
    if (const std::string trouble = view.trouble_of(port); !trouble.empty()) {
      table.rows.push_back({port.name(), {trouble, Tone::red}});
      continue;
    }
    const double load = port["line_load"].number().value_or(0) * 100;
    const auto reply = port["reply_time_ms"].number();
    ++up;
    busiest = std::max(busiest, load);
    timeouts += port["timeouts"].number().value_or(0);
    corrupt += port["corrupt_frames"].number().value_or(0);
    table.rows.push_back({port.name(),
                          {"up", Tone::green},
                          fmt::format("{:.1f}%", load),
                          port["polls"].text(),
                          trouble_count(port["timeouts"]),
                          trouble_count(port["corrupt_frames"]),
                          trouble_count(port["retries"]),
                          trouble_count(port["missed_slots"]),
                          reply ? fmt::format("{:.0f}ms", *reply) : "-"});
  }
  if (in_full) return table.lines(canvas.look);
  return {paint(
      {{fmt::format("{} of {} up", up, count_of(ports.size(), "port")), up < ports.size() ? Tone::red : Tone::green},
       fmt::format(", load up to {:.1f}%, {:.0f} time-outs, {:.0f} corrupt frames", busiest, timeouts, corrupt)},
      canvas.look)};
}

}  // namespace

std::string trend_line(const PlantView::Trend& trend, size_t length, bool blocks) {
  constexpr std::array kBlocks{"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  constexpr std::array kMarks{"_", "_", ".", "-", "-", "~", "^", "^"};
  const auto first = trend.values.end() - static_cast<ptrdiff_t>(std::min(length, trend.values.size()));
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (auto value = first; value != trend.values.end(); ++value) {
    low = std::min(low, value->value_or(low));
    high = std::max(high, value->value_or(high));
  }
  const double span = std::max(high - low, shift_decimal(kLeastSpanInSteps, -static_cast<int>(trend.decimals)));
  std::string line;
  for (auto value = first; value != trend.values.end(); ++value) {
    const double level = *value ? 4 + (**value - std::midpoint(low, high)) / span * 7 : 0;
    line += *value ? (blocks ? kBlocks : kMarks).at(static_cast<size_t>(std::clamp(level, 0.0, 7.0))) : " ";
  }
  return line;
}

std::vector<std::string> dashboard(const PlantView& view, const Canvas& canvas) {
  const Lines heading = heading_lines(view, canvas);
  const Lines alarms = alarm_lines(view, canvas.look, canvas.rows / 4 + 2);
  Lines readings;
  Lines foot;
  const auto fits = [&](size_t most_points, bool ports_in_full) {
    readings = reading_lines(view, canvas, most_points);
    foot = {""};
    append(foot, alarms);
    const Lines ports = port_lines(view, canvas, ports_in_full);
    if (ports.size() > 1) foot.emplace_back();
    append(foot, ports);
    return heading.size() + 1 + readings.size() + foot.size() <= canvas.rows;
  };
  if (!fits(SIZE_MAX, true) && !fits(SIZE_MAX, false) && !fits(4, false) && !fits(3, false) && !fits(2, false) &&
      !fits(1, false)) {
    const size_t room = canvas.rows - std::min(canvas.rows, heading.size() + 1 + foot.size());
    readings.resize(room);
    if (room > 0) readings.back() = paint({{"(more devices in a taller window)", Tone::faint}}, canvas.look);
  }
  Lines lines = heading;
  lines.emplace_back();
  append(lines, readings);
  // The alarms get the rows that are left.
  const size_t spare = canvas.rows - std::min(canvas.rows, lines.size() + foot.size());
  lines.emplace_back();
  append(lines, alarm_lines(view, canvas.look, alarms.size() + spare));
  lines.insert(lines.end(), foot.begin() + 1 + std::ssize(alarms), foot.end());
  lines.resize(std::min(lines.size(), canvas.rows));
  return lines;
}

}  // namespace penstock::cli
