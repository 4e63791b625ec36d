#include "drivers/profile/point_reader.h"

namespace penstock {

PointReader::PointReader(const Profile& profile, const Catalog& catalog, const Unit* celsius)
    : profile_(profile),
      catalog_(catalog),
      image_(profile.poll_plan, celsius),
      turns_(profile.poll_plan.blocks.size()) {
  if (std::ranges::any_of(profile.points, [](const ProfilePoint& point) { return point.field.interval > 0s; })) {
    carried_.resize(profile.points.size());
  }
}

void PointReader::forget() {
  image_.forget_scales();
  for (Turn& turn : turns_) turn.due = Instant{};
}

void PointReader::choose_blocks(Instant now) {
  for (size_t block = 0; block < turns_.size(); ++block) {
    Turn& turn = turns_[block];
    const Duration interval = profile_.poll_plan.blocks[block].interval;
    if (interval == 0s || turn.due > now) continue;
    turn.on = true;
    turn.due = turn.due != Instant{} && turn.due + interval > now ? turn.due + interval : now + interval;
  }
}

void PointReader::end_poll() {
  const auto& blocks = profile_.poll_plan.blocks;
  for (size_t block = 0; block < blocks.size(); ++block) turns_[block].on = blocks[block].interval == 0s;
  bool all_answered = true;
  for (size_t block = 0; block < blocks.size(); ++block) {
    if (image_.answered(block)) continue;
    all_answered = false;
    // The blocks of one interval go together, as one may hold another's scale.
    for (size_t other = 0; other < blocks.size(); ++other) {
      if (blocks[other].interval == blocks[block].interval) turns_[other].on = true;
    }
  }
  if (all_answered) first_block_ = 0;
}

void PointReader::carry(const PollResult& polled) {
  for (size_t i = 0; i < carried_.size(); ++i) {
    if (profile_.points[i].field.interval == 0s || !profile_.points[i].is_read || !is_due(i)) continue;
    carried_[i] = polled.samples[i];
    carried_[i].carried_over = true;
  }
}

std::optional<bool> PointReader::holds(const ProfileCondition& condition, size_t& match) const {
  std::optional<bool> result = image_.holds(condition.when, match++);
  for (const Match& needed : condition.only_when) {
    const std::optional<bool> applies = image_.holds(needed, match++);
    if (result != false && applies != true) result = applies;
  }
  return result;
}

void PointReader::read_conditions(PollResult& polled) const {
  using Meaning = ProfileCondition::Meaning;
  bool activity_unknown = false;
  size_t match = 0;
  for (size_t i = 0; i < profile_.conditions.size(); ++i) {
    const ProfileCondition& condition = profile_.conditions[i];
    const std::optional<bool> is_on = holds(condition, match);
    if (condition.meaning != Meaning::alarm) {
      activity_unknown = activity_unknown || !is_on;
      if (is_on == true && polled.activity == Activity::measuring) {
        polled.activity = condition.meaning == Meaning::calibrating ? Activity::calibrating : Activity::cleaning;
      }
      continue;
    }
    polled.alarms[i] = is_on;
    for (const size_t point : condition.invalidates) {
      if (is_on == true) polled.samples[point] = Sample::bad("sensor_fault");
      if (!is_on) polled.doubts.emplace_back(point, Doubt::status_unknown);
    }
    for (const size_t point : condition.doubts) {
      if (is_on != false) polled.doubts.emplace_back(point, is_on ? Doubt::instrument_warning : Doubt::status_unknown);
    }
  }
  if (activity_unknown && polled.activity == Activity::measuring) polled.activity = Activity::unknown;
  polled.recalibrating = polled.activity == Activity::calibrating;
  for (size_t i = 0; i < polled.samples.size(); ++i) {
    const Sample& sample = polled.samples[i];
    const auto alarms = profile_.points[i].range_alarms;
    if (!alarms) continue;
    const bool over = sample.reason == "over_range";
    const bool under = sample.reason == "under_range";
    if (sample.quality == Quality::bad && !over && !under) continue;
    polled.alarms[*alarms] = over;
    polled.alarms[*alarms + 1] = under;
  }
}

Task<Attempt<PollResult>> PointReader::poll(Channel& channel) {
  choose_blocks(channel.now());
  bool alive = false;
  for (size_t step = 0; step < turns_.size(); ++step) {
    const size_t block = (first_block_ + step) % turns_.size();
    if (!turns_[block].on) continue;
    const Request request = image_.request(block);
    Outcome outcome = co_await channel.exchange(request);
    if (!alive && !is_sign_of_life(outcome)) {
      // A dead device costs one exchange, and a dead block cannot hide the others for long.
      first_block_ = block + 1;
      co_return tl::unexpected(std::move(outcome.error()));
    }
    alive = true;
    turns_[block].read_at = channel.wall();
    image_.store(block, std::move(outcome));
  }

  PollResult polled;
  polled.samples.reserve(profile_.points.size());
  for (size_t i = 0; i < profile_.points.size(); ++i) {
    if (!profile_.points[i].is_read || !is_due(i)) {
      polled.samples.push_back(profile_.points[i].is_read ? carried_[i] : Sample::bad(std::string(kNotApplicable)));
      continue;
    }
    for (int rereads = 0; rereads < RegisterImage::kMostRereads; ++rereads) {
      const auto block = image_.block_to_settle(i);
      if (!block) break;
      const Request request = image_.request(*block);
      Outcome outcome = co_await channel.exchange(request);
      turns_[*block].read_at = channel.wall();
      image_.store(*block, std::move(outcome));
    }
    polled.samples.push_back(image_.sample(profile_.points[i].field, i));
    polled.samples.back().read_at = turns_[profile_.poll_plan.fields[i].value_block()].read_at;
  }
  polled.alarms.resize(catalog_.alarms.size());
  read_conditions(polled);
  if (!carried_.empty()) carry(polled);
  polled.settle_times();
  end_poll();
  co_return polled;
}

}  // namespace penstock
