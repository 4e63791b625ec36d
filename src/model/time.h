// The two clocks, and times and durations as text.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

namespace penstock {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
/// For every interval and deadline: it does not jump.
using Instant = std::chrono::steady_clock::time_point;
/// For time stamps only.
using WallTime = std::chrono::system_clock::time_point;

inline constexpr Instant kNever = Instant::max();

class Clock {
 public:
  virtual ~Clock() = default;
  [[nodiscard]] virtual Instant now() const = 0;
  [[nodiscard]] virtual WallTime wall() const = 0;
  /// False while wall() is known to be wrong.
  [[nodiscard]] virtual bool is_set() const { return true; }
  /// The wall time, if it is fit to be kept.
  [[nodiscard]] std::optional<WallTime> date() const { return is_set() ? std::optional(wall()) : std::nullopt; }
};

const Clock& system_clock();

inline double to_seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

/// RFC 3339 in UTC, with milliseconds.
std::string format_time(WallTime time);
/// RFC 3339 with any offset. Years that the clock cannot hold saturate.
std::optional<WallTime> parse_time(std::string_view text);

/// "500ms", "1.5 s", "10min", "30d". The error says what would be right.
tl::expected<Duration, std::string> parse_duration(std::string_view text);
std::string format_duration(Duration duration);

}  // namespace penstock
