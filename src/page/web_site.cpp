#include "page/web_site.h"

#include "page/frame.h"
#include "page/live_part.h"
#include "page/trend_part.h"
#include "report/history.h"
#include "report/report.h"

namespace penstock {
namespace {

/// Of the server's sixteen threads, so that the live values and the metrics always find one.
constexpr int kMostRecordReaders = 4;
constexpr int kMostDownloads = 2;
constexpr Duration kLongestReportForWeb = 24h * 400;

Page html_page(Markup markup) { return {200, std::move(markup.text), "text/html; charset=utf-8"}; }
Page refusal(const std::string& why) { return {400, why + "\n"}; }

std::string why_no_record(const Plant& plant) {
  return plant.record ? "The record has no entry yet." : "There is no record. Add record: to the bus map.";
}

std::string file_name_of(const std::string& subject, const AskedRange& range, std::string_view extension) {
  std::string name = subject;
  if (range.from) name += "_" + format_local_date(*range.from);
  if (range.to) name += "_" + format_local_date(*range.to - 1ns);
  std::ranges::replace_if(
      name, [](unsigned char letter) { return letter > 'z' || (std::isalnum(letter) == 0 && letter != '-'); }, '_');
  return name.append(extension);
}

tl::expected<AskedRange, std::string> range_in(const PageRequest& request, WallTime now) {
  return report_range(request.parameter("month"), request.parameter("from"), request.parameter("to"), now);
}

Page report_page(const Plant& plant, const PageRequest& request, std::string_view release) {
  // The page's form sends `decimal` with either button.
  if (!request.has_only({"month", "from", "to", "download", "decimal"}))
    return refusal("a report takes month, or from and to, and download");
  const WallTime now = system_clock().wall();
  const auto range = range_in(request, now);
  if (!range) return refusal(range.error());
  if (!range->from || std::min(range->period().to, now) - *range->from > kLongestReportForWeb)
    return refusal("the page makes a report of 400 days at most; give its first day");
  auto report = make_report(plant, *range, release, now);
  if (!report) return refusal(report.error());
  Page page = html_page({std::move(report->html)});
  if (!request.parameter("download").empty()) page.file_name = file_name_of(plant.gateway_id, *range, ".html");
  return page;
}

Page csv_page(const Plant& plant, const PageRequest& request) {
  const std::string decimal = request.parameter("decimal");
  if (!request.has_only({"month", "from", "to", "device", "point", "every", "decimal"}) ||
      (!decimal.empty() && decimal != "point" && decimal != "comma"))
    return refusal("CSV takes month, or from and to, and device, point, every and decimal=comma");
  const auto range = range_in(request, system_clock().wall());
  if (!range) return refusal(range.error());
  HistoryQuery query{request.parameter("device"), request.parameter("point"), range->period()};
  if (const std::string every = request.parameter("every"); !every.empty()) {
    const auto length = parse_duration(every);
    if (!length || *length <= 0s) return refusal(length ? "every must be longer than 0s" : length.error());
    query.every = *length;
  }
  const auto record = std::make_shared<RecordReader>(plant.state_dir);
  if (const auto known = check_query(*record, plant, query); !known) return refusal(known.error());
  const auto dialect = decimal == "comma" ? CsvDialect::decimal_comma : CsvDialect::decimal_point;
  return {.type = "text/csv; charset=utf-8",
          .file_name = file_name_of(query.device.empty() ? plant.gateway_id : query.device, *range, ".csv"),
          .stream = [=](const BodySink& sink) { write_history_csv(*record, query, dialect, sink); }};
}

}  // namespace

void WebSite::configure(const BusMap& map) {
  auto plant = std::make_shared<const Plant>(map);
  const std::scoped_lock lock(mutex_);
  plant_ = std::move(plant);
}

std::shared_ptr<const Plant> WebSite::plant() const {
  const std::scoped_lock lock(mutex_);
  return plant_;
}

WebSite::Turn WebSite::take_turn(bool is_long) {
  std::atomic<int>& count = is_long ? downloads_ : record_readers_;
  Turn turn(this, [&count](void*) { --count; });
  return ++count <= (is_long ? kMostDownloads : kMostRecordReaders) ? turn : nullptr;
}

Page WebSite::page_at(const PageRequest& request) {
  const std::shared_ptr<const Plant> known = plant();
  const std::string_view path = request.path;
  if (path == "/page.js") return {200, std::string(page_script()), "text/javascript; charset=utf-8"};
  if (path == "/report" || path == "/history.csv") return from_record(*known, request);
  if (path != "/" && path != "/live" && path != "/trends") return {404, "there is no such page; begin at /\n"};
  const auto view = View::of(*known, request.parameter("device"), request.parameter("span"));
  if (!view) return {404, view.error() + "\n"};
  if (path == "/trends") return trends(*known, *view);
  const Markup live = live_part(
      *known, *view,
      {live_.snapshot(), context_.port_stats(), context_.uplink.stats(), system_clock().now(), system_clock().wall()});
  return html_page(path == "/" ? whole_page(*known, *view, live, context_.release, system_clock().wall()) : live);
}

Page WebSite::from_record(const Plant& plant, const PageRequest& request) {
  if (!RecordReader::exists(plant.state_dir)) return {404, why_no_record(plant) + "\n"};
  if (request.path == "/report") return in_turn(false, [&] { return report_page(plant, request, context_.release); });
  return in_turn(true, [&] { return csv_page(plant, request); });
}

Page WebSite::trends(const Plant& plant, const View& view) {
  if (!RecordReader::exists(plant.state_dir)) return html_page(html(R"(<p class="none">{}</p>)", why_no_record(plant)));
  return in_turn(false, [&] { return html_page(trend_part(plant, view, system_clock().wall())); });
}

Page WebSite::in_turn(bool is_long, const std::function<Page()>& make) {
  Turn turn = take_turn(is_long);
  if (!turn) return {503, "too many are reading the record; try again in a moment\n"};
  Page page = make();
  // The turn ends just before the last piece leaves, so the client's next request finds the place free.
  page.stream = [turn = std::move(turn), stream = std::move(page.stream),
                 body = std::exchange(page.body, "")](const BodySink& sink) mutable {
    stream ? stream(sink) : void(sink(body));
    turn.reset();
  };
  return page;
}

}  // namespace penstock
