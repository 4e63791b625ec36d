#include "model/time.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "model/text.h"
#include "model/wall_clock.h"

namespace penstock {
namespace {

class SystemClock final : public Clock {
 public:
  [[nodiscard]] Instant now() const override { return std::chrono::steady_clock::now(); }
  [[nodiscard]] WallTime wall() const override { return WallTime(Duration(nanoseconds_since_1970())); }
};

struct TimeUnit {
  std::string_view spellings;
  Duration length;
};

constexpr std::array<TimeUnit, 6> kTimeUnits{{{"d day days ", 24h},
                                              {"h hr hour hours ", 1h},
                                              {"min m mins minute minutes ", 1min},
                                              {"s sec secs second seconds ", 1s},
                                              {"ms msec millisecond milliseconds ", 1ms},
                                              {"us µs ", 1us}}};
constexpr Duration kLongestDuration = 24h * 3650;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether `text` begins with `shape`, in which 0 stands for any digit.
bool has_shape(std::string_view text, std::string_view shape) {
  return text.size() >= shape.size() && std::equal(shape.begin(), shape.end(), text.begin(), [](char want, char c) {
           return want == '0' ? is_digit(c) : want == c;
         });
}

int digits_at(std::string_view text, size_t at, size_t count) {
  int value = 0;
  for (const char c : text.substr(at, count)) value = value * 10 + (c - '0');
  return value;
}

std::optional<std::chrono::minutes> parse_utc_offset(std::string_view zone) {
  if (zone == "z") return 0min;
  if (zone.size() != 6 || !(has_shape(zone, "+00:00") || has_shape(zone, "-00:00"))) return std::nullopt;
  if (digits_at(zone, 1, 2) > 23 || digits_at(zone, 4, 2) > 59) return std::nullopt;
  const std::chrono::minutes offset{digits_at(zone, 1, 2) * 60 + digits_at(zone, 4, 2)};
  return zone[0] == '-' ? -offset : offset;
}

}  // namespace

const Clock& system_clock() {
  static const SystemClock clock;
  return clock;
}

std::string format_time(WallTime time) {
  const auto midnight = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date{midnight};
  const std::chrono::hh_mm_ss clock{std::chrono::floor<std::chrono::milliseconds>(time - midnight)};
  std::string text = "0000-00-00T00:00:00.000Z";
  const auto put = [&text](size_t last, int64_t value) {
    for (; value > 0; value /= 10) text[last--] = static_cast<char>('0' + value % 10);
  };
  put(3, static_cast<int>(date.year()));
  put(6, static_cast<unsigned>(date.month()));
  put(9, static_cast<unsigned>(date.day()));
  put(12, clock.hours().count());
  put(15, clock.minutes().count());
  put(18, clock.seconds().count());
  put(22, clock.subseconds().count());
  return text;
}

std::optional<WallTime> parse_time(std::string_view text) {
  const std::string time = lower_case(text);
  if (!has_shape(time, "0000-00-00t00:00:00") && !has_shape(time, "0000-00-00 00:00:00")) return std::nullopt;
  const int year = digits_at(time, 0, 4);
  const auto date = std::chrono::year{year} / digits_at(time, 5, 2) / digits_at(time, 8, 2);
  const int hour = digits_at(time, 11, 2);
  const int minute = digits_at(time, 14, 2);
  const int second = digits_at(time, 17, 2);
  if (!date.ok() || hour > 23 || minute > 59 || second > 60) return std::nullopt;

  size_t at = 19;
  Duration fraction{};
  if (has_shape(std::string_view(time).substr(at), ".0")) {
    Duration place = 100ms;
    for (++at; at < time.size() && is_digit(time[at]); ++at, place /= 10) fraction += place * (time[at] - '0');
  }
  const auto offset = parse_utc_offset(std::string_view(time).substr(at));
  if (!offset) return std::nullopt;
  if (year < 1970) return WallTime{};
  if (year > 2200) return WallTime{std::chrono::sys_days{std::chrono::year{2201} / 1 / 1}};
  return std::chrono::sys_days{date} + 1h * hour + 1min * minute + 1s * second + fraction - *offset;
}

tl::expected<Duration, std::string> parse_duration(std::string_view text) {
  text = trim(text);
  const auto wrong = [text](std::string_view why) { return tl::unexpected(fmt::format("{} {}", quote(text), why)); };
  double amount = 0;
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(end - text.size(), end, amount, std::chars_format::fixed);
  if (error != std::errc{} || !std::isfinite(amount))
    return wrong("is not a duration; write it like 500ms, 10s or 30d");
  if (amount < 0) return wrong("is negative; a duration is zero or more");
  const std::string unit = lower_case(trim({rest, end}));
  if (unit.empty()) return wrong(fmt::format("has no unit; write {0}s or {0}ms (also min, h, d)", amount));
  if (unit.starts_with(',')) return wrong("has a comma; write decimals with a point, like 1.5s");
  for (const auto& [spellings, length] : kTimeUnits) {
    if (unit.find(' ') != std::string::npos) break;
    if (fmt::format(" {}", spellings).find(fmt::format(" {} ", unit)) == std::string::npos) continue;
    const double count = amount * static_cast<double>(length.count());
    if (count > static_cast<double>(kLongestDuration.count())) return wrong("is too long; the most is 3650d");
    return Duration{std::llround(count)};
  }
  return wrong("has an unknown unit; use one of ms, s, min, h or d");
}

std::string format_duration(Duration duration) {
  if (duration == 0s) return "0s";
  for (const auto& [spellings, length] : kTimeUnits) {
    if (length >= 1ms && duration % length == 0s) {
      return fmt::format("{}{}", duration / length, spellings.substr(0, spellings.find(' ')));
    }
  }
  return fmt::format("{:.1f}ms", to_seconds(duration) * 1000);
}

}  // namespace penstock
