#include "summary/summarizer.h"

namespace penstock {
namespace {

/// A reading has the time of its first value, and arrives after its last.
constexpr Duration kWaitForLatePoll = 3s;
/// A time service may set a sound clock back by this much, which must not open a period twice.
constexpr Duration kLongestSetBack = 1min;
/// Beyond this the clock was stepped, and the periods in between never were.
constexpr Duration kLongestStride = 10s;

}  // namespace

void Summarizer::resume(Summary open) {
  counted_until_ = open.period.from;
  last_now_ = open.period.from;
  open_ = std::move(open);
}

void Summarizer::begin(const Period& period) {
  Summary next{period};
  if (open_ && !catalog_) next.points = open_->points;
  if (open_) closed_.push_back(*std::move(open_));
  // Those that the instrument no longer has go, and the places of the others change.
  std::vector<size_t> standing;
  for (auto& [in_catalog, in_summary] : places_) {
    if (std::ranges::count(standing_, in_summary) > 0) standing.push_back(next.points.size());
    in_summary = next.points.size();
    next.points.push_back(PointTally::of(catalog_->points[in_catalog]));
  }
  for (PointTally& point : next.points) point.tally = {};
  standing_ = std::move(standing);
  counted_until_ = period.from;
  open_ = std::move(next);
}

void Summarizer::mind_step_back(WallTime now) {
  if (now >= std::exchange(last_now_, now) || !open_) return;
  standing_.clear();
  if (open_->period.from - now > std::min(open_->period.length(), kLongestSetBack)) begin(grid_(now));
  counted_until_ = std::max(now, open_->period.from);
}

void Summarizer::advance(WallTime to) {
  if (!open_) begin(grid_(to));
  while (counted_until_ < to) {
    const WallTime end = std::min(to, open_->period.to);
    const Duration stood = std::min(end, stands_until_) - counted_until_;
    for (const size_t place : standing_) open_->points[place].tally.covered += std::max<Duration>(stood, 0s);
    counted_until_ = end;
    if (end == open_->period.to) begin(grid_(to - end > kLongestStride ? to : end));
  }
}

void Summarizer::follow(const Reading& reading) {
  catalog_ = reading.catalog;
  places_.clear();
  for (size_t index = 0; index < catalog_->points.size(); ++index) {
    const PointInfo& point = catalog_->points[index];
    if (point.kind != ValueKind::number) continue;
    std::vector<PointTally>& points = open_->points;
    const auto is_it = [&point](const PointTally& known) {
      return known.name == point.name && known.unit == point.unit;
    };
    // Two units make no mean, so what was gathered in the old one goes out by itself.
    if (const PointTally* known = find_named(points, point.name); known != nullptr && !is_it(*known)) {
      if (!known->tally.is_empty()) closed_.push_back({open_->period, {*known}});
      *find_named(points, point.name) = PointTally::of(point);
    }
    if (std::ranges::none_of(points, is_it)) points.push_back(PointTally::of(point));
    places_.emplace_back(index, *index_of_named(points, point.name));
  }
}

WallTime Summarizer::add(const Reading& reading, Duration hold, WallTime now) {
  mind_step_back(now);
  advance(std::min(reading.ts, now));
  if (reading.catalog != catalog_) follow(reading);
  standing_.clear();
  for (const auto& [in_catalog, in_summary] : places_) {
    const Sample& sample = reading.samples[in_catalog];
    const auto number = sample.quality == Quality::good ? as_number(sample.value) : std::nullopt;
    if (!number) continue;
    open_->points[in_summary].tally.add(*number);
    standing_.push_back(in_summary);
  }
  stands_until_ = counted_until_ + hold;
  return counted_until_;
}

void Summarizer::interrupt(WallTime now) {
  mind_step_back(now);
  if (open_) advance(now);
  standing_.clear();
}

void Summarizer::keep_time(WallTime now) {
  mind_step_back(now);
  if (open_) advance(now - kWaitForLatePoll);
}

void Summarizer::cut_short(WallTime now) {
  interrupt(now);
  if (open_ && now > open_->period.from) closed_.push_back({{open_->period.from, now}, std::move(open_->points)});
  open_.reset();
  catalog_.reset();
  places_.clear();
}

std::optional<Summary> Summarizer::take_open() {
  std::optional<Summary> gathered = open_;
  if (!open_) return gathered;
  for (PointTally& point : open_->points) point.tally = {};
  return gathered;
}

}  // namespace penstock
