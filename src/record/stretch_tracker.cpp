#include "record/stretch_tracker.h"

namespace penstock {
namespace {

/// A poll that is under way has the time of its beginning.
constexpr Duration kLongestPoll = 3s;

void extend(Stretch& excursion, WallTime until) {
  excursion.beyond += std::max<Duration>(until - excursion.period.to, 0s);
  excursion.period.to = std::max(until, excursion.period.to);
}

}  // namespace

void StretchTracker::good(double value, WallTime at, Duration hold, std::string_view point,
                          std::span<const Bound> bounds) {
  end_if_lapsed(at);
  if (!measured_from_) measured_from_ = at;
  stands_until_ = at + hold;
  loss_.clear();
  follow_bounds(at, point, bounds);
  for (Watch& watch : watches_) judge(watch, value, at);
}

void StretchTracker::follow_bounds(WallTime at, std::string_view point, std::span<const Bound> bounds) {
  std::erase_if(watches_, [&](const Watch& watch) {
    if (std::ranges::count(bounds, watch.bound) > 0) return false;
    add_stretches(ended_, watch, at, ending::kLimitMoved);
    return true;
  });
  for (const Bound& bound : bounds) {
    // Two alarms at one limit, with different delays, are one limit to the water.
    const auto is_same = [&bound](const Watch& watch) {
      return watch.bound.side == bound.side && watch.bound.limit == bound.limit;
    };
    if (bound.point != point || std::ranges::any_of(watches_, is_same)) continue;
    watches_.push_back({bound, {Stretch::Kind::limit, {at, at}, "", bound.alarm, bound.side, bound.limit}});
  }
}

void StretchTracker::judge(Watch& watch, double value, WallTime at) {
  const Bound& bound = watch.bound;
  std::optional<Stretch>& excursion = watch.excursion;
  if (excursion && watch.is_beyond) extend(*excursion, at);
  watch.is_beyond = Bound::is_beyond(bound.side, bound.limit, 0, value);
  if (watch.is_beyond && !excursion) {
    excursion = watch.in_force;
    excursion->kind = Stretch::Kind::excursion;
    excursion->period = {at, at};
    excursion->extreme = value;
    excursion->saw_start = at > watch.in_force.period.from;
  }
  if (!excursion) return;
  if (watch.is_beyond) {
    excursion->period.to = at;
    excursion->extreme =
        bound.side == Bound::Side::above ? std::max(excursion->extreme, value) : std::min(excursion->extreme, value);
  } else if (!Bound::is_beyond(bound.side, bound.limit, bound.hysteresis, value)) {
    excursion->ending = ending::kReturned;
    ended_.push_back(*std::exchange(excursion, std::nullopt));
  }
}

void StretchTracker::add_stretches(std::vector<Stretch>& stretches, const Watch& watch, WallTime until,
                                   std::string_view ending) {
  Stretch& limit = stretches.emplace_back(watch.in_force);
  limit.period.to = std::max(until, limit.period.from);
  limit.ending = ending;
  if (!watch.excursion) return;
  Stretch& excursion = stretches.emplace_back(*watch.excursion);
  if (watch.is_beyond) extend(excursion, until);
  excursion.ending = watch.is_beyond ? ending : ending::kReturned;
}

void StretchTracker::add_open(std::vector<Stretch>& stretches, WallTime until, std::string_view ending) const {
  if (!measured_from_) return;
  stretches.push_back(
      {Stretch::Kind::measured, {*measured_from_, std::max(until, *measured_from_)}, std::string(ending)});
  for (const Watch& watch : watches_) add_stretches(stretches, watch, until, ending);
}

void StretchTracker::lost(WallTime at, std::string_view reason) {
  stands_until_ = std::min(stands_until_, at);
  if (loss_.empty()) loss_ = reason;
}

void StretchTracker::end(WallTime at, std::string_view reason) {
  lost(at, reason);
  add_open(ended_, stands_until_, loss_);
  measured_from_.reset();
  watches_.clear();
}

void StretchTracker::end_if_lapsed(WallTime now) {
  if (measured_from_ && now - stands_until_ > kShortestGap) end(now, ending::kNotPolled);
}

std::vector<Stretch> StretchTracker::take(WallTime now) {
  end_if_lapsed(now - kLongestPoll);
  std::vector<Stretch> stretches = std::exchange(ended_, {});
  add_open(stretches, std::min(now, stands_until_), "");
  return stretches;
}

}  // namespace penstock
