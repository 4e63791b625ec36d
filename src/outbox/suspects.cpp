#include "outbox/suspects.h"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

constexpr Duration kFirstBar = 5s;
constexpr Duration kRestBetweenTries = 10s;
/// No broker turns down a smaller message for its size.
constexpr size_t kSmallestPacketLimit = 1000;

std::vector<std::string_view> levels_of(std::string_view topic) {
  std::vector<std::string_view> levels;
  for (size_t begin = 0; begin <= topic.size(); begin += levels.back().size() + 1)
    levels.push_back(topic.substr(begin, topic.find('/', begin) - begin));
  return levels;
}

}  // namespace

void Suspects::Bar::renew(Instant now) {
  pause = std::clamp(pause * 2, kFirstBar, kLongestBar);
  until = now + pause;
  renewed_at = now;
}

bool Suspects::Kin::includes(const Levels& levels) const {
  return std::ranges::all_of(common_levels,
                             [&](const std::string& level) { return std::ranges::count(levels, level) > 0; });
}

void Suspects::Kin::add_culprit(const Levels& levels, Instant now) {
  if (++culprits == 1) return common_levels.assign(levels.begin(), levels.end());
  std::erase_if(common_levels, [&](const std::string& level) { return std::ranges::count(levels, level) == 0; });
  if (!bar) bar = Bar{};
  bar->renew(now);
}

Suspects::Ruling Suspects::judge(Footprint message, Instant now) const {
  Ruling ruling;
  if (is_calm()) return ruling;
  const auto apply = [&](const Bar& bar) {
    ruling.verdict = std::max(ruling.verdict, now < bar.until ? Ruling::Verdict::barred : Ruling::Verdict::alone);
    ruling.until = std::max(ruling.until, bar.until);
    ruling.pause = std::max(ruling.pause, bar.pause);
  };
  // Once one culprit is known, a second is likely.
  const auto strikes = strikes_.find(message.topic);
  if (strikes != strikes_.end() && strikes->second.hang_ups >= (culprits_.empty() ? 2 : 1)) apply({});

  if (const auto found = culprits_.find(message.topic); found != culprits_.end()) {
    const Culprit& culprit = found->second;
    const bool may_fit = message.bytes < culprit.bytes && culprit.bytes > largest_passed_;
    if (message.bytes > culprit.passed_bytes) apply(may_fit ? Bar{.pause = culprit.bar.pause} : culprit.bar);
    ruling.is_culprit = !may_fit;
  }
  const Levels levels = levels_of(message.topic);
  const auto apply_of = [&](const Kin& kin) {
    if (kin.bar && kin.includes(levels)) apply(*kin.bar);
  };
  if (message.bytes >= large_from_) apply_of(large_);
  for (const std::string_view level : levels) {
    if (const auto kin = kin_by_level_.find(level); kin != kin_by_level_.end()) apply_of(kin->second);
  }
  return ruling;
}

bool Suspects::answered(Footprint message, bool is_retained, Instant now) {
  if (is_calm()) return false;
  bool relented = clear_kin_of(message);
  if (const auto strikes = strikes_.find(message.topic); strikes != strikes_.end()) strikes_.erase(strikes);
  if (const auto found = culprits_.find(message.topic); found != culprits_.end()) {
    Culprit& culprit = found->second;
    culprit.passed_bytes = std::max(culprit.passed_bytes, message.bytes);
    culprit.waits = culprit.waits && !is_retained;
    if (culprit.bytes <= largest_passed_) {
      culprits_.erase(found);
      relented = true;
    }
  }
  if (relented) {
    // One that has failed again since then is not tried once more for each that passes.
    if (now - relented_at_ > 1min) relented_at_ = now;
    lift_bars_from_before(relented_at_);
    strikes_.clear();
  }
  return relented;
}

/// True if that ends a bar.
bool Suspects::clear_kin_of(Footprint message) {
  bool was_barred = false;
  largest_passed_ = std::max(largest_passed_, message.bytes);
  if (largest_passed_ >= large_from_) {
    was_barred = std::exchange(large_, {}).bar.has_value();
    large_from_ = SIZE_MAX;
  }
  for (const std::string_view level : levels_of(message.topic)) {
    if (passed_levels_.contains(level)) continue;
    passed_levels_.emplace(level);
    if (const auto kin = kin_by_level_.extract(std::string(level))) was_barred = was_barred || kin.mapped().bar;
  }
  return was_barred;
}

bool Suspects::passed_over(Footprint message, Instant sent_at, Instant now) {
  if (is_calm()) *this = {};
  const Ruling::Verdict verdict = judge(message, now).verdict;
  if (verdict == Ruling::Verdict::barred && culprits_.contains(message.topic)) return false;
  if (verdict == Ruling::Verdict::clear) {
    auto& before = strikes_[std::string(message.topic)].passed_over_at;
    if (!before) before = now;
    if (sent_at <= *before) return false;
  }
  has_ignored_culprit_ = true;
  return convict(message, now).is_new;
}

HangUp Suspects::hung_up(const std::vector<Footprint>& unanswered, Instant now) {
  if (is_calm()) *this = {};
  if (unanswered.size() == 1 && judge(unanswered.front(), now).verdict != Ruling::Verdict::clear)
    return {HangUp::Cause::message, convict(unanswered.front(), now)};
  std::set<std::string_view> topics;
  for (const Footprint& message : unanswered) topics.insert(message.topic);
  HangUp hang_up;
  for (const std::string_view topic : topics) {
    if (++strikes_[std::string(topic)].hang_ups > 1) hang_up.cause = HangUp::Cause::suspected;
  }
  if (has_ignored_culprit_) return {HangUp::Cause::message};
  // No message did this, so the broker may have been restarted.
  if (unanswered.empty()) lift_bars();
  return hang_up;
}

HangUp::Culprit Suspects::convict(Footprint message, Instant now) {
  const std::string topic(message.topic);
  const bool is_largest = message.bytes > std::max(largest_passed_, kSmallestPacketLimit);
  const Levels levels = levels_of(topic);
  Bar bar{.pause = judge(message, now).pause};
  bar.renew(now);
  std::erase_if(culprits_,
                [now](const auto& other) { return !other.second.waits && now - other.second.bar.renewed_at > 1h; });
  // Each try may cost a connection, so in the long run the culprits take turns.
  for (auto& [name, other] : culprits_) {
    // The rest must get through between two tries.
    other.bar.until = std::max(other.bar.until, now + kRestBetweenTries);
    if (other.waits && bar.pause == kLongestBar && other.bar.pause == kLongestBar)
      bar.until = std::max(bar.until, other.bar.until + kLongestBar);
  }
  strikes_.erase(topic);
  const auto [entry, is_new] = culprits_.try_emplace(topic, Culprit{.bytes = message.bytes});
  Culprit& culprit = entry->second;
  culprit = {.bytes = std::min(culprit.bytes, message.bytes), .bar = bar};
  if (is_new && is_largest) {
    large_from_ = std::min(large_from_, message.bytes);
    large_.add_culprit(levels, now);
  }
  for (const std::string_view level : levels) {
    if (is_new && !passed_levels_.contains(level)) kin_by_level_[std::string(level)].add_culprit(levels, now);
  }
  return {topic, message.bytes, is_largest, largest_passed_ == 0, is_new};
}

void Suspects::lift_bars_from_before(Instant time) {
  const auto lift = [time](Bar& bar) {
    if (bar.renewed_at < time) bar.until = {};
  };
  for (auto& [topic, culprit] : culprits_) lift(culprit.bar);
  for (auto& [level, kin] : kin_by_level_) {
    if (kin.bar) lift(*kin.bar);
  }
  if (large_.bar) lift(*large_.bar);
}

void Suspects::dismiss(std::string_view topic) {
  if (const auto found = culprits_.find(topic); found != culprits_.end()) found->second.waits = false;
}

std::vector<std::string_view> Suspects::set_aside() const {
  std::vector<std::string_view> topics;
  for (const auto& [topic, culprit] : culprits_) {
    if (culprit.waits) topics.emplace_back(topic);
  }
  return topics;
}

}  // namespace penstock
