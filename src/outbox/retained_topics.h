// Every retained topic with its newest message. Topics take turns, so a slow link starves none of them.
#pragma once

#include <deque>
#include <map>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "outbox/kept_payload.h"

namespace penstock {

struct RetainedTopic {
  SharedText name;
  /// What the broker should hold. Empty to clear it; none for a topic known only from an earlier run.
  KeptPayload current;
  uint64_t current_id = 0;
  /// Orders topics by their first message in this run.
  uint64_t first_id = 0;
  /// Readings that wait to go out live, oldest first.
  std::vector<uint64_t> waiting;
  /// `current` has yet to go out on this connection.
  bool unsent = false;
  bool has_turn = false;
  bool awaits_refresh = false;
};

class RetainedTopics {
 public:
  explicit RetainedTopics(const std::vector<std::string>& stored);

  /// Adds the topic if it is new.
  RetainedTopic& use(std::string&& name, uint64_t id);
  RetainedTopic* find(std::string_view name);
  std::vector<RetainedTopic*> in_order();

  /// Makes `payload` current and due, unless the topic has something newer. State has no lane.
  void update(RetainedTopic& topic, uint64_t id, const SharedText& payload, std::optional<Lane> lane = {});
  /// Makes it current, as it is going out just now.
  void note_sent(RetainedTopic& topic, uint64_t id, const SharedText& payload, Lane lane);
  /// These make due again what is current: on one topic, or on those that begin with `prefix`.
  void resend(RetainedTopic& topic);
  void resend(std::string_view prefix);
  /// The broker has taken the empty message `id`.
  void cleared(std::string_view name, uint64_t id);

  void give_turn(RetainedTopic& topic);
  /// For a new connection: all that is current is due, in the order in which the topics first appeared.
  void deal_turns_anew();
  /// A turn of the refresh that follows a connect, or else one for news. Either if only one kind waits.
  RetainedTopic& next_turn(bool of_refresh);
  [[nodiscard]] size_t turns() const { return turns_.size() + refresh_.size(); }
  [[nodiscard]] bool is_refreshing() const { return !refresh_.empty(); }

  /// Topics that the store has yet to add (true) or take out (false).
  std::map<std::string, bool>& unsaved() { return unsaved_; }
  [[nodiscard]] bool has_unsaved() const { return !unsaved_.empty(); }

 private:
  RetainedTopic& insert(std::string name);
  void make_current(RetainedTopic& topic, uint64_t id, const SharedText& payload, std::optional<Lane> lane);

  /// A key points into its topic's name.
  std::unordered_map<std::string_view, RetainedTopic> topics_;
  std::deque<RetainedTopic*> turns_;
  std::deque<RetainedTopic*> refresh_;
  std::map<std::string, bool> unsaved_;
  PayloadKeeper keeper_;
};

}  // namespace penstock
