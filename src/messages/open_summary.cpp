#include "messages/open_summary.h"

#include "messages/json_writer.h"
#include "model/json_view.h"

namespace penstock {
namespace {

/// No device's name has a slash.
constexpr std::string_view kSummaryKey = "/summary";

std::string open_summary_json(const Summary& summary) {
  JsonWriter json;
  json.open_object().time("from", summary.period.from).time("to", summary.period.to).open_object("points");
  for (const auto& [name, unit, tally, measurement] : summary.points) {
    json.open_object(name).text("unit", unit).value("polls", tally.polls).value("min", tally.min());
    json.value("max", tally.max()).value("sum", std::isfinite(tally.sum) ? tally.sum : 0.0);
    json.value("covered_ms", int64_t{tally.covered / 1ms}).close_object();
  }
  return json.close_object().finish();
}

std::optional<Summary> open_summary_of(const JsonView& json) {
  const auto from = parse_time(json["from"].text());
  const auto to = parse_time(json["to"].text());
  if (!from || !to || *from >= *to) return std::nullopt;
  Summary summary{{*from, *to}};
  for (const JsonView& point : json["points"].members()) {
    const auto count = [&point](std::string_view name) { return std::llround(point[name].number().value_or(0)); };
    summary.points.push_back({point.name(),
                              point["unit"].text(),
                              {static_cast<uint64_t>(count("polls")), point["min"].number().value_or(HUGE_VAL),
                               point["max"].number().value_or(-HUGE_VAL), point["sum"].number().value_or(0),
                               std::chrono::milliseconds(count("covered_ms"))}});
  }
  return summary;
}

}  // namespace

Changes storing_summary(const std::string& device, const Summary* open) {
  return {.device_state =
              std::pair{device + std::string(kSummaryKey), open != nullptr ? open_summary_json(*open) : ""}};
}

std::map<std::string, Summary> open_summaries_in(const std::map<std::string, std::string>& states) {
  std::map<std::string, Summary> summaries;
  for (const auto& [key, json] : states) {
    if (auto summary = key.ends_with(kSummaryKey) ? open_summary_of(JsonView::parse(json)) : std::nullopt)
      summaries.emplace(key.substr(0, key.size() - kSummaryKey.size()), *std::move(summary));
  }
  return summaries;
}

}  // namespace penstock
