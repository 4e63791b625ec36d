#include "record/recorder.h"

#include "model/local_time.h"

namespace penstock {
namespace {

constexpr Duration kLeastStep = 1s;
constexpr Era kErasInRun = 1'000'000;
/// An entry may begin this long before the poll that opened it.
constexpr Duration kLongestPeriod = 25h;

Duration offset_of(WallTime wall, Instant steady) { return wall.time_since_epoch() - steady.time_since_epoch(); }

}  // namespace

Recorder::Recorder(const Clock& clock, uint64_t run, Duration period)
    : clock_(clock),
      period_(period),
      last_era_(static_cast<Era>(run) * kErasInRun),
      clock_offset_(offset_of(clock.wall(), clock.now())) {
  begin_era(clock.wall());
}

/// Midnight ends a period too, so that each belongs to one day whatever its length and the time zone.
Summarizer::Grid Recorder::grid() const {
  return [length = period_, day = Period()](WallTime time) mutable {
    if (!day.contains(time)) day = local_day_around(time);
    return period_around(time, length).within(day);
  };
}

void Recorder::begin_era(WallTime now) {
  era_ = clock_.is_set() ? 0 : ++last_era_;
  era_began_ = now;
  if (era_ != 0) return;
  for (const WrongEra& wrong : std::exchange(wrong_eras_, {}))
    batch_.redatings.push_back({wrong.era, wrong.period, clock_offset_ - wrong.clock_offset});
}

WallTime Recorder::now() {
  const WallTime wall = clock_.wall();
  const Duration offset = offset_of(wall, clock_.now());
  const Duration step = offset - clock_offset_;
  const bool was_stepped = std::chrono::abs(step) >= kLeastStep;
  const bool begins_afresh = was_stepped || clock_.is_set() != (era_ == 0);
  if (begins_afresh) {
    end_all(wall - step, ending::kClockStep);
    if (era_ != 0)
      wrong_eras_.push_back(
          {era_, {era_began_ - kLongestPeriod, wall - step + 1s}, was_stepped ? clock_offset_ : offset});
  }
  clock_offset_ = offset;
  if (begins_afresh) begin_era(wall);
  return wall;
}

void Recorder::polled(const std::string& device, const Poll& poll) {
  const WallTime wall = now();
  auto found = devices_.find(device);
  if (found == devices_.end()) found = devices_.emplace(device, Recorded{Summarizer(grid())}).first;
  Recorded& recorded = found->second;
  const Duration hold = recorded.cadence.hold_of_poll(clock_.now(), poll.interval);
  // A poll that was under way at a step of the clock has a time from before it.
  const bool is_from_before = !recorded.catalog && poll.reading.ts <= era_began_ - kLeastStep;
  const WallTime at = is_from_before
                          ? recorded.summarizer.add({wall, poll.reading.catalog, poll.reading.samples}, hold, wall)
                          : recorded.summarizer.add(poll.reading, hold, wall);
  if (recorded.catalog != poll.reading.catalog) {
    recorded.catalog = poll.reading.catalog;
    std::vector<Tracked> points;
    for (const PointInfo& point : recorded.catalog->points) {
      Tracked& tracked = points.emplace_back(Tracked{{device, point.name, point.unit, point.measurement}});
      for (Tracked& old : recorded.points) {
        if (old.series.point == point.name && old.series.unit == point.unit)
          std::swap(old.stretches, tracked.stretches);
      }
    }
    end_stretches(recorded, at, ending::kNotPolled);
    recorded.points = std::move(points);
  }
  for (size_t index = 0; index < recorded.points.size(); ++index) {
    const Sample& sample = poll.reading.samples[index];
    auto& [series, stretches] = recorded.points[index];
    const auto number = sample.quality == Quality::good ? as_number(sample.value) : std::nullopt;
    number ? stretches.good(*number, at, hold, series.point, poll.bounds) : stretches.lost(at, sample.reason);
  }
}

void Recorder::poll_failed(const std::string& device) {
  const WallTime wall = now();
  const auto found = devices_.find(device);
  if (found == devices_.end()) return;
  found->second.cadence.poll_failed();
  found->second.summarizer.interrupt(wall);
  for (Tracked& point : found->second.points) point.stretches.lost(wall, ending::kNoResponse);
}

void Recorder::keep_time() {
  const WallTime wall = now();
  for (auto& [device, recorded] : devices_) recorded.summarizer.keep_time(wall);
}

void Recorder::set_period(Duration period) {
  if (std::exchange(period_, period) == period) return;
  const WallTime wall = now();
  for (auto& [device, recorded] : devices_) {
    recorded.summarizer.interrupt(wall);
    gather(device, recorded, wall);
    recorded.summarizer = Summarizer(grid());
  }
}

void Recorder::gather(const std::string& device, Recorded& recorded, WallTime now) {
  std::vector<Summary> summaries = recorded.summarizer.take_closed();
  if (auto open = recorded.summarizer.take_open()) summaries.push_back(*std::move(open));
  for (Summary& summary : summaries) {
    std::erase_if(summary.points, [](const PointTally& point) { return point.tally.is_empty(); });
    if (!summary.points.empty()) batch_.tallies.push_back({device, era_, std::move(summary)});
  }
  for (auto& [series, stretches] : recorded.points) {
    for (Stretch& stretch : stretches.take(now)) batch_.stretches.push_back({series, era_, std::move(stretch)});
  }
}

void Recorder::end_stretches(Recorded& recorded, WallTime at, std::string_view reason) {
  for (auto& [series, stretches] : recorded.points) {
    stretches.end(at, reason);
    for (Stretch& stretch : stretches.take(at)) batch_.stretches.push_back({series, era_, std::move(stretch)});
  }
}

void Recorder::end_all(WallTime at, std::string_view reason, const std::function<bool(const std::string&)>& stays) {
  for (auto each = devices_.begin(); each != devices_.end();) {
    auto& [device, recorded] = *each;
    if (stays && stays(device)) {
      ++each;
      continue;
    }
    recorded.summarizer.interrupt(at);
    end_stretches(recorded, at, reason);
    gather(device, recorded, at);
    each = devices_.erase(each);
  }
}

void Recorder::forget_unless(const std::function<bool(const std::string&)>& stays) {
  end_all(now(), ending::kStopped, stays);
}

RecordBatch Recorder::take() {
  keep_time();
  batch_.time = now();
  batch_.clock_is_set = era_ == 0;
  for (auto& [device, recorded] : devices_) gather(device, recorded, batch_.time);
  return std::exchange(batch_, {});
}

}  // namespace penstock
