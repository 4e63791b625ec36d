#include "control/alarms/loss_watch.h"

#include <fmt/format.h>

#include "control/quality/quality_judge.h"

namespace penstock {
namespace {

constexpr Duration kShortestLoss = 10s;
constexpr int kFewestLostPolls = 3;

/// Why it has no usable value. Empty when it has one.
std::string loss_of(const Sample* sample) {
  if (sample == nullptr) return "the instrument is set to measure something else";
  return is_lost(*sample) || suppresses_limits(sample->doubts) ? sample->reason : "";
}

std::string loss_of_all(const Reading& reading) {
  const std::vector<PointInfo>& points = reading.catalog->points;
  const bool has_measurements = std::ranges::any_of(points, &PointInfo::measurement);
  std::string first;
  for (size_t index = 0; index < points.size(); ++index) {
    if (has_measurements && !points[index].measurement) continue;
    std::string loss = loss_of(&reading.samples[index]);
    if (loss.empty()) return "";
    if (first.empty()) first = std::move(loss);
  }
  return first;
}

}  // namespace

LossWatch::LossWatch(const DeviceConfig& config) : gaps_(1) {
  for (const LimitAlarm& rule : config.alarms) {
    if (find_named(gaps_, rule.point) == nullptr) gaps_.push_back({rule.point});
  }
}

std::optional<std::string> LossWatch::judge(const Reading& reading, bool excused, Instant now) {
  if (excused) return std::nullopt;
  std::string lost;
  bool too_early = false;
  for (Gap& gap : gaps_) {
    const std::string why = gap.name.empty() ? loss_of_all(reading) : loss_of(reading.find(gap.name));
    gap.since = why.empty() ? kNever : std::min(gap.since, now);
    gap.polls = why.empty() ? 0 : std::min(gap.polls + 1, kFewestLostPolls);
    if (why.empty()) continue;
    if (gap.polls < kFewestLostPolls || now - gap.since < kShortestLoss) {
      too_early = true;
    } else {
      lost += fmt::format("{}{} ({})", lost.empty() ? "" : ", ", gap.name.empty() ? "every point" : gap.name, why);
    }
  }
  return lost.empty() && too_early ? std::nullopt : std::optional(lost);
}

}  // namespace penstock
