#include "page/frame.h"

#include "model/local_time.h"

namespace penstock {
namespace {

Markup span_links(const View& view) {
  Markup links;
  for (const TrendSpan& span : kTrendSpans) {
    links += html(R"(<a href="{}#trend-section" aria-current="{}">{}</a>)", View{view.device, span}.query(),
                  span.name == view.span.name, span.label);
  }
  return html(R"(<nav class="spans">{}</nav>)", links);
}

Markup download_section(const View& view, WallTime now) {
  const std::string today = format_local_date(now);
  const std::string month = today.substr(0, 7);
  const std::string last_month =
      format_local_date(parse_local_month(month).value_or(Period{now, now}).from - 1s).substr(0, 7);
  return html(R"(<section><h2>Report and data</h2><form class="card" action="report">
<p>Read the report of <a href="report?month={0}">{0}</a> or <a href="report?month={1}">{1}</a>, or choose the days.</p>
<label>From <input type="date" name="from" value="{0}-01" required></label>
<label>To <input type="date" name="to" value="{2}" required></label>
<label>Numbers in CSV <select name="decimal"><option value="point">7.02</option><option value="comma">7,02</option></select></label>
<button name="download" value="1">Download report</button> <button formaction="history.csv" name="device" value="{3}">Download CSV</button>
</form></section>)",
              month, last_month, today, view.device);
}

}  // namespace

Markup whole_page(const Plant& plant, const View& view, const Markup& live, std::string_view release, WallTime now) {
  const Markup style{
#include "page.css.inc"
  };
  const Markup head = html(R"(<style>{}</style>
<script src="page.js" defer></script>
<noscript><meta http-equiv="refresh" content="5"></noscript>)",
                           style);
  const Markup body =
      html(R"(<header><h1><a href="./">{}</a>{}</h1></header>
<p id="lost" role="alert" hidden></p>
<main>
<div id="live">{}</div>
<section id="trend-section"><div class="heading"><h2>Trends</h2>{}</div><div id="trends"></div></section>
{}
</main>
<footer>Penstock {}. This page only shows, and takes no commands.</footer>)",
           plant.gateway_id, view.device.empty() ? Markup() : html(" / <bdi>{}</bdi>", plant.title_of(view.device)),
           live, span_links(view), plant.record ? download_section(view, now) : Markup(), release);
  return document(view.device.empty() ? plant.gateway_id : plant.title_of(view.device), head, body);
}

std::string_view page_script() {
  return
#include "page.js.inc"
      ;
}

}  // namespace penstock
