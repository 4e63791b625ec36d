#include "control/quality/settling.h"

#include <algorithm>
#include <cmath>

#include "model/value.h"

namespace penstock {
namespace {

constexpr size_t kMostValues = 1024;
constexpr size_t kFewestValues = 3;
/// A way of fewer tolerances than this may be the water's own.
constexpr double kLongWay = 5;
constexpr double kShareOfJump = 0.25;
constexpr double kShareLeftAfterJump = 0.05;
/// A jump is this many times the usual step from one value to the next. Noise is not.
constexpr double kUsualStepsOfJump = 8;
/// A last digit that has stood for this long is taken to stay, however coarse it is.
constexpr Duration kLongestStair = 90s;
constexpr Duration kLongestLag = 120s;
/// A last digit that has not changed for this long hides less than 3 % of a 40 s sensor's way.
constexpr Duration kWindowWithNoLagSeen = 15s;
constexpr Duration kShortestWindow = 8s;
/// A drift is taken to go on for at least this long.
constexpr Duration kShortestHorizon = 60s;
constexpr double kTolerancesOfDriftLeft = 1.5;

}  // namespace

double tolerance_of(std::string_view unit, double value) {
  if (unit == "pH") return 0.02;
  if (is_temperature_unit(unit)) return unit == "degF" ? 0.2 : 0.1;
  return unit == "mV" ? 2 : std::max(0.005, std::abs(value) * 0.01);
}

void Settling::add(Instant at, double value) {
  if (!history_.empty() && at - history_.back().at < spacing_) return;
  if (history_.size() == kMostValues) {
    for (size_t index = 0; index < kMostValues / 2; ++index) history_[index] = history_[index * 2];
    history_.resize(kMostValues / 2);
    spacing_ *= 2;
  }
  history_.push_back({at, value});
}

double Settling::step_to(size_t index) const { return std::abs(history_[index].value - history_[index - 1].value); }

Settling::LastChanges Settling::last_changes() const {
  LastChanges changes;
  for (size_t index = history_.size() - 1; index > 0 && changes.before == 0; --index) {
    (changes.last == 0 ? changes.last : changes.before) =
        round_decimal(history_[index].value - history_[index - 1].value, 5);
  }
  return changes;
}

double Settling::last_digit() const {
  const auto [last, before] = last_changes();
  const double size = std::abs(last);
  const bool is_power_of_ten =
      size > 0 && size <= 1 && size == shift_decimal(1.0, static_cast<int>(std::round(std::log10(size))));
  return last == before || is_power_of_ten ? size : 0;
}

double Settling::usual_step() const {
  std::vector<double> steps;
  for (size_t index = 1; index < history_.size(); ++index) steps.push_back(step_to(index));
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

bool Settling::has_jumped(double least) const {
  // A slow sensor with few digits climbs in equal stairs.
  if (const auto [last, before] = last_changes(); last == before) return false;
  least = std::max(least, usual_step() * kUsualStepsOfJump);
  for (size_t index = 1; index + 1 < history_.size(); ++index) {
    if (step_to(index) >= least && step_to(index + 1) <= step_to(index) * kShareLeftAfterJump) return true;
  }
  return false;
}

std::optional<Duration> Settling::lag() const {
  if (history_.empty()) return std::nullopt;
  const double start = history_.front().value;
  const double way = history_.back().value - start;
  if (std::abs(way) < kLongWay * tolerance_of(unit_, history_.back().value)) return std::nullopt;
  if (has_jumped(std::abs(way) * kShareOfJump)) return 0s;
  // Only the next value can tell whether this was a jump.
  if (step_to(history_.size() - 1) >= std::abs(way) * kShareOfJump) return std::nullopt;
  // A first-order lag takes one time constant from a tenth of its way to two thirds.
  const auto share = [&](const Past& past) { return (past.value - start) / way; };
  const auto left =
      std::find_if(history_.rbegin(), history_.rend(), [&](const Past& past) { return share(past) <= 0.1; });
  const auto nearly_there =
      std::find_if(left.base(), history_.end(), [&](const Past& past) { return share(past) >= 0.67; });
  return std::min<Duration>(nearly_there->at - left->at, kLongestLag);
}

Settling::Trend Settling::trend_from(size_t first) const {
  const auto count = static_cast<double>(history_.size() - first);
  const auto time_of = [this](size_t index) { return to_seconds(history_[index].at - history_.back().at); };
  double mean_time = 0;
  double mean_value = 0;
  for (size_t index = first; index < history_.size(); ++index) {
    mean_time += time_of(index) / count;
    mean_value += history_[index].value / count;
  }
  double time_squares = 0;
  double products = 0;
  double value_squares = 0;
  for (size_t index = first; index < history_.size(); ++index) {
    const double time = time_of(index) - mean_time;
    const double value = history_[index].value - mean_value;
    time_squares += time * time;
    products += time * value;
    value_squares += value * value;
  }
  const double rate = products / time_squares;
  const double rate_error = std::sqrt(std::max(value_squares - rate * products, 0.0) / (count - 2) / time_squares);
  return {mean_value - rate * mean_time, std::abs(rate) + 2 * rate_error};
}

std::optional<double> Settling::settled_value(Instant since) const {
  if (history_.size() < kFewestValues) return std::nullopt;
  const std::optional<Duration> seen = lag();
  const Duration horizon = std::max(kShortestHorizon, seen.value_or(0s));
  Duration window = seen ? std::max(kShortestWindow, *seen / 2) : kWindowWithNoLagSeen;
  const double digit = last_digit();
  // A noisy sensor needs a longer look.
  for (size_t first = history_.size() - kFewestValues + 1; first-- > 0 && history_[first].at >= since;) {
    const Duration span = history_.back().at - history_[first].at;
    if (span < window) continue;
    const Trend trend = trend_from(first);
    // A value that stands still may yet be creeping toward its next digit.
    const double hidden_rate = span < kLongestStair ? digit / to_seconds(span) : 0;
    if (std::max(trend.greatest_rate, hidden_rate) * to_seconds(horizon) <=
        kTolerancesOfDriftLeft * tolerance_of(unit_, trend.last_value)) {
      return round_decimal(trend.last_value, 6);
    }
    window = span * 3 / 2;
  }
  return std::nullopt;
}

}  // namespace penstock
