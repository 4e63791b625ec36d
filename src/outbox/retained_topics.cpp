#include "outbox/retained_topics.h"

#include <algorithm>
#include <utility>

namespace penstock {

RetainedTopics::RetainedTopics(const std::vector<std::string>& stored) {
  for (const std::string& name : stored) insert(name);
}

RetainedTopic& RetainedTopics::insert(std::string name) {
  const SharedText shared = share(std::move(name));
  return topics_.try_emplace(*shared, RetainedTopic{.name = shared}).first->second;
}

RetainedTopic& RetainedTopics::use(std::string&& name, uint64_t id) {
  RetainedTopic* topic = find(name);
  if (topic == nullptr) {
    unsaved_[name] = true;
    topic = &insert(std::move(name));
  }
  if (topic->first_id == 0) topic->first_id = id;
  return *topic;
}

RetainedTopic* RetainedTopics::find(std::string_view name) {
  const auto found = topics_.find(name);
  return found == topics_.end() ? nullptr : &found->second;
}

std::vector<RetainedTopic*> RetainedTopics::in_order() {
  std::vector<RetainedTopic*> topics;
  topics.reserve(topics_.size());
  for (auto& [name, topic] : topics_) topics.push_back(&topic);
  std::ranges::sort(topics, {}, &RetainedTopic::first_id);
  return topics;
}

void RetainedTopics::make_current(RetainedTopic& topic, uint64_t id, const SharedText& payload,
                                  std::optional<Lane> lane) {
  // A reading is replaced too soon to be worth comparing.
  topic.current = lane == Lane::readings ? KeptPayload(payload) : keeper_.keep(*topic.name, payload);
  topic.current_id = id;
}

void RetainedTopics::update(RetainedTopic& topic, uint64_t id, const SharedText& payload, std::optional<Lane> lane) {
  if (id <= topic.current_id) return;
  make_current(topic, id, payload, lane);
  topic.unsent = true;
  give_turn(topic);
}

void RetainedTopics::note_sent(RetainedTopic& topic, uint64_t id, const SharedText& payload, Lane lane) {
  make_current(topic, id, payload, lane);
  topic.unsent = false;
}

void RetainedTopics::resend(RetainedTopic& topic) {
  if (!topic.current) return;
  topic.unsent = true;
  give_turn(topic);
}

void RetainedTopics::resend(std::string_view prefix) {
  for (RetainedTopic* topic : in_order()) {
    if (topic->name->starts_with(prefix)) resend(*topic);
  }
}

void RetainedTopics::cleared(std::string_view name, uint64_t id) {
  const auto found = topics_.find(name);
  if (found == topics_.end()) return;
  RetainedTopic& topic = found->second;
  if (topic.current_id != id || topic.unsent || !topic.waiting.empty()) return;
  if (topic.has_turn) std::erase(turns_, &topic);
  if (topic.awaits_refresh) std::erase(refresh_, &topic);
  unsaved_[*topic.name] = false;
  topics_.erase(found);
}

void RetainedTopics::give_turn(RetainedTopic& topic) {
  if (!std::exchange(topic.has_turn, true)) turns_.push_back(&topic);
}

void RetainedTopics::deal_turns_anew() {
  turns_.clear();
  refresh_.clear();
  for (RetainedTopic* topic : in_order()) {
    topic->has_turn = false;
    topic->unsent = static_cast<bool>(topic->current);
    topic->awaits_refresh = topic->unsent || !topic->waiting.empty();
    if (topic->awaits_refresh) refresh_.push_back(topic);
  }
}

RetainedTopic& RetainedTopics::next_turn(bool of_refresh) {
  of_refresh = turns_.empty() || (of_refresh && !refresh_.empty());
  auto& queue = of_refresh ? refresh_ : turns_;
  RetainedTopic& topic = *queue.front();
  queue.pop_front();
  (of_refresh ? topic.awaits_refresh : topic.has_turn) = false;
  return topic;
}

}  // namespace penstock
