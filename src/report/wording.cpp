#include "report/wording.h"

#include <array>

#include "model/local_time.h"

namespace penstock {

std::string fixed_or_dash(const Value& value, int decimals) {
  const auto number = as_number(value);
  return number ? fmt::format("{:.{}f}", round_decimal(*number, decimals), decimals) : "\u2013";
}

Digits Digits::of(double typical, int exact) {
  constexpr int kMostKept = 5;
  constexpr int kShownOfFloat = 4;
  const int whole = typical == 0 ? 1 : static_cast<int>(std::floor(std::log10(std::abs(typical)))) + 1;
  return {std::max(whole, 1) + exact <= kMostKept
              ? exact
              : std::min(exact, std::max(kShownOfFloat - (whole == 0 ? 1 : whole), 1))};
}

Digits digits_for(const std::vector<Tally>& tallies) {
  Tally whole;
  int exact = 0;
  for (const Tally& tally : tallies) {
    whole += tally;
    if (tally.polls > 0) exact = std::max({exact, decimals_of(tally.lowest), decimals_of(tally.highest)});
  }
  return whole.polls > 0 ? Digits::of(std::max(std::abs(whole.lowest), std::abs(whole.highest)), exact) : Digits();
}

std::string Digits::lowest(const Value& value) const {
  const auto number = as_number(value);
  const bool looks_higher = number && round_decimal(*number, decimals) > *number;
  return fixed_or_dash(looks_higher ? Value(round_decimal(*number, decimals) - shift_decimal(1, -decimals)) : value,
                       decimals);
}

std::string Digits::highest(const Value& value) const {
  const auto number = as_number(value);
  const bool looks_lower = number && round_decimal(*number, decimals) < *number;
  return fixed_or_dash(looks_lower ? Value(round_decimal(*number, decimals) + shift_decimal(1, -decimals)) : value,
                       decimals);
}

std::string percent_text(double share) {
  const double percent = std::floor(share * 1000 + 1e-6) / 10;
  if (percent == 0 && share > 0) return "< 0.1 %";
  return percent == 0 || percent >= 100 ? fmt::format("{} %", percent) : fmt::format("{:.1f} %", percent);
}

std::string duration_text(Duration duration) {
  if (duration < 59'950ms) return fmt::format("{} s", round_decimal(to_seconds(duration), duration < 100ms ? 3 : 1));
  constexpr std::array<std::pair<Duration, std::string_view>, 4> kParts{
      {{24h, "d"}, {1h, "h"}, {1min, "min"}, {1s, "s"}}};
  Duration rest = std::chrono::round<std::chrono::seconds>(duration);
  std::string text;
  for (const auto& [length, name] : kParts) {
    if (rest >= length) text += fmt::format("{}{} {}", text.empty() ? "" : " ", rest / length, name);
    rest %= length;
  }
  return text;
}

std::string unit_symbol(std::string_view unit) {
  if (unit == "degC" || unit == "degF") return "\u00B0" + std::string(unit.substr(3));
  if (unit == "uS/cm" || unit == "ug/L") return "\u00B5" + std::string(unit.substr(1));
  return unit.starts_with("m3") ? "m\u00B3" + std::string(unit.substr(2)) : std::string(unit);
}

Markup time_markup(WallTime time) {
  const std::string local = format_local(time);
  return html(R"(<time datetime="{}"><span>{}</span> <span>{} <small>{}</small></span></time>)", format_time(time),
              local.substr(0, 10), local.substr(11), zone_name_at(time));
}

}  // namespace penstock
