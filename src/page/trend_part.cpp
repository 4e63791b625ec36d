#include "page/trend_part.h"

#include <set>

#include "model/text.h"
#include "report/chart.h"
#include "report/wording.h"

namespace penstock {
namespace {

constexpr size_t kTrendColumns = 240;
constexpr size_t kDevicesWithTrends = 24;

/// The record tells which measurement is the main one, as the map does not know what a meter is set to.
SeriesChoice overview_choice(const Plant& plant, const RecordReader& record) {
  std::map<std::string, Catalog> recorded;
  for (const auto& [id, series] : record.series()) {
    if (const PointInfo* point = plant.shown_point(series.device, series.point))
      recorded[series.device].points.push_back(*point);
  }
  std::set<std::pair<std::string, std::string>> chosen;
  for (const Plant::Device& device :
       std::span(plant.devices).first(std::min(plant.devices.size(), kDevicesWithTrends))) {
    if (const PointInfo* main = main_point(recorded[device.name])) chosen.emplace(device.name, main->name);
    for (const std::string& point : device.watched_points) chosen.emplace(device.name, point);
  }
  return [chosen](const Series& series) { return chosen.contains({series.device, series.point}); };
}

}  // namespace

Markup trend_part(const Plant& plant, const View& view, WallTime now) {
  RecordReader record(plant.state_dir);
  const std::optional<Period> extent = record.extent();
  if (!extent) return html(R"(<p class="none">The record has no entry yet.</p>)");
  // With the clock behind the record, the present is still what is wanted.
  const WallTime end = std::min(end_of_record(record, now), now);
  const Period range{extent->from < end ? std::max(end - view.span.length, extent->from) : end - view.span.length, end};
  const SeriesChoice choice = view.device.empty() ? overview_choice(plant, record) : [&view](const Series& series) {
    return series.device == view.device;
  };
  const Figures figures = gather_figures(record, plant, range, choice, kTrendColumns);
  Markup cards;
  for (const PointFigures& point : figures.points) {
    const auto& [device, name, unit, measurement] = point.series;
    cards += html(
        R"(<article class="card" data-device="{}" data-point="{}"><div class="heading"><h3><a href="{}">{}</a> <small>{}</small></h3>)"
        R"(<small class="whole">{} to {} {}</small></div>{}</article>)",
        device, name, View{device, view.span}.query(), plant.title_of(device), name_in_words(name),
        point.digits.lowest(point.whole.min()), point.digits.highest(point.whole.max()), unit_symbol(unit),
        chart(point, figures.range));
  }
  const bool has_more = view.device.empty() && plant.devices.size() > kDevicesWithTrends;
  return html(
      R"(<div class="cards charts">{}</div>{}<p class="none">From {} to {}. The record is written once a minute.{}</p>)",
      cards, chart_legend(), time_markup(figures.range.from), time_markup(figures.range.to),
      has_more ? " Open a device to see the others' trends." : "");
}

}  // namespace penstock
