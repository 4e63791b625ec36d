#include "page/live_part.h"

#include "model/text.h"
#include "report/wording.h"

namespace penstock {
namespace {

/// A value is stale once its next poll is this much later than twice its interval.
constexpr Duration kGraceForPoll = 5s;
constexpr size_t kPointsOnOverview = 3;

Markup badge(std::string_view style, std::string_view text) {
  return html(R"(<span class="badge {}">{}</span>)", style, text);
}

std::string alarm_state_words(const AlarmState& state) {
  return fmt::format("{}{}{}{}", state.active ? "active" : "cleared", state.acknowledged ? "" : ", unacknowledged",
                     state.shelved_until ? ", shelved" : "", state.suppressed ? ", suppressed" : "");
}

bool is_sounding(const AlarmReport& alarm) { return alarm.state.active && !alarm.state.shelved_until; }

using ShownAlarms = std::vector<std::pair<std::string, const AlarmReport*>>;

ShownAlarms alarms_by_urgency(const View& view, const AlarmStates& states) {
  ShownAlarms shown;
  for (const auto& [device, alarms] : states.by_device()) {
    for (const AlarmReport& alarm : alarms) {
      const bool is_worth_showing = alarm.state.active || !alarm.state.acknowledged || alarm.state.shelved_until;
      if (is_worth_showing && (view.shows(device) || device == kGatewayDevice)) shown.emplace_back(device, &alarm);
    }
  }
  std::ranges::stable_sort(shown, std::greater(), [](const auto& each) {
    return std::pair(is_sounding(*each.second), each.second->severity);
  });
  return shown;
}

Markup alarm_section(const Plant& plant, const ShownAlarms& alarms) {
  Markup items;
  for (const auto& [device, alarm] : alarms) {
    items += html(
        R"(<li class="card {}"><div><b><bdi>{}</bdi></b>: <bdi>{}</bdi><br><small>{}, {}, changed {}</small></div>{}</li>)",
        is_sounding(*alarm) ? "sounding" : "", device == kGatewayDevice ? "Gateway" : plant.title_of(device),
        alarm->message, alarm->name, alarm_state_words(alarm->state), time_markup(alarm->ts),
        badge(is_sounding(*alarm) ? "bad" : "uncertain", to_string(alarm->severity)));
  }
  return items.empty() ? Markup() : html(R"(<section id="alarms"><h2>Alarms</h2><ul>{}</ul></section>)", items);
}

std::string value_text(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "on" : "off";
  const auto* real = std::get_if<double>(&value);
  if (real == nullptr) return is_null(value) ? "\u2013" : to_text(value);
  return fixed_or_dash(value, Digits::of(*real, decimals_of(*real)).decimals);
}

Markup point_row(const PointInfo& point, const Sample& sample, bool is_stale, bool is_main) {
  const std::string_view quality = is_stale ? "stale" : to_string(sample.quality);
  std::string remark = sample.reason.empty() ? "" : name_in_words(sample.reason);
  if (sample.uncorrected && remark.empty()) remark = "Corrected from " + value_text(*sample.uncorrected);
  return html(
      R"(<div class="point{}" data-point="{}" data-quality="{}"><span>{}</span><span class="value"><b>{}</b> <small>{}</small></span>)"
      R"(<span class="quality {}">{}</span>{}</div>)",
      is_main ? " main" : "", point.name, quality, name_in_words(point.name), value_text(sample.value),
      unit_symbol(point.unit), quality, quality,
      remark.empty() ? Markup() : html(R"(<small class="remark">{}</small>)", remark));
}

Markup point_rows(const Plant::Device& device, const Reading& reading, bool is_stale, bool in_full) {
  const std::vector<PointInfo>& points = reading.catalog->points;
  const PointInfo* main = main_point(*reading.catalog);
  Markup first;
  Markup rest;
  size_t shown = 0;
  for (size_t index = 0; index < points.size(); ++index) {
    const PointInfo& point = points[index];
    const bool is_watched = std::ranges::count(device.watched_points, point.name) > 0;
    const bool fits = (point.measurement || main == nullptr) && shown < kPointsOnOverview;
    if (!in_full && !fits && !is_watched && &point != main) continue;
    ++shown;
    (&point == main ? first : rest) += point_row(point, reading.samples[index], is_stale, &point == main);
  }
  if (shown < points.size())
    rest += html(R"(<a class="more" href="{}">{} more</a>)", View{device.name}.query(), points.size() - shown);
  return first += rest;
}

Markup device_card(const Plant::Device& device, const View& view, const Present& present, const ShownAlarms& alarms) {
  const auto found = present.live.devices.find(device.name);
  const LiveState::Device latest = found != present.live.devices.end() ? found->second : LiveState::Device();
  const Duration age = present.now - latest.polled_at;
  const bool is_stale = latest.is_failing || age > device.interval * 2 + kGraceForPoll;
  Markup state;
  Markup content = html(R"(<p class="none">No reading yet.</p>)");
  if (!latest.offline_cause.empty()) {
    state = badge("bad", "offline");
    content = html(R"(<p class="bad">{}</p>)", latest.offline_cause);
  } else if (latest.reading) {
    const bool in_alarm = std::ranges::any_of(
        alarms, [&](const auto& each) { return each.first == device.name && is_sounding(*each.second); });
    if (in_alarm) state = badge("bad", "alarm");
    if (is_stale) state = badge("stale", duration_text(std::chrono::ceil<std::chrono::seconds>(age)) + " old");
    content = point_rows(device, *latest.reading, is_stale, !view.device.empty());
  }
  return html(
      R"(<article class="card" data-device="{}"><div class="heading"><h3><a href="{}">{}</a></h3>{}</div>{}</article>)"
      "\n",
      device.name, View{device.name, view.span}.query(), device.title, state, content);
}

Markup line_section(const View& view, const Present& present) {
  Markup rows;
  const auto add_row = [&rows](const std::string& name, const Markup& state, const Counters& counters) {
    const double reply = counters.replies > 0 ? to_seconds(counters.reply_time / counters.replies) : 0;
    rows += html(
        R"(<tr><td>{}</td><td>{}</td><td class="n">{}</td><td class="n">{}</td><td class="n">{}</td><td class="n">{}</td>)"
        R"(<td class="n">{}</td><td class="n">{:.1f} ms</td></tr>)",
        name, state, counters.polls, counters.failed_polls, counters.timeouts, counters.corrupt_frames,
        counters.missed_slots, reply * 1000);
  };
  for (const PortStats& port : present.ports) {
    const DeviceStats* device = find_named(port.devices, view.device);
    if (!view.device.empty() && device == nullptr) continue;
    add_row(port.name,
            html(R"(<span class="{}">{}</span> {})", port.state == PortState::up ? "good" : "bad",
                 to_string(port.state), port.problem),
            port.counters);
    if (device != nullptr)
      add_row(
          device->name,
          device->online ? html(R"(<span class="good">online</span>)") : html(R"(<span class="bad">offline</span>)"),
          device->counters);
  }
  return html(R"(<section id="lines"><h2>Lines</h2><div class="card">{}</div></section>)",
              table({"Port", "State", ">Polls", ">Failed", ">Time-outs", ">Corrupt", ">Missed", ">Reply"}, rows));
}

Markup status_line(const Present& present, const ShownAlarms& alarms) {
  const auto sounding = std::ranges::count_if(alarms, [](const auto& each) { return is_sounding(*each.second); });
  return html(R"(<p class="status">{} {} <span>As of {}</span></p>)",
              sounding == 0 ? badge("good", "No active alarm")
                            : badge("bad", fmt::format("{} active {}", sounding, sounding == 1 ? "alarm" : "alarms")),
              present.uplink.connected
                  ? badge("good", "Broker connected")
                  : badge("uncertain", fmt::format("Broker away, {} waiting", present.uplink.depth)),
              time_markup(present.wall));
}

}  // namespace

Markup live_part(const Plant& plant, const View& view, const Present& present) {
  const ShownAlarms alarms = alarms_by_urgency(view, present.live.alarms);
  Markup cards;
  for (const Plant::Device& device : plant.devices) {
    if (view.shows(device.name)) cards += device_card(device, view, present, alarms);
  }
  return html(R"({}{}<section id="values"><h2>Readings</h2><div class="cards">{}</div></section>{})",
              status_line(present, alarms), alarm_section(plant, alarms), cards, line_section(view, present));
}

}  // namespace penstock
