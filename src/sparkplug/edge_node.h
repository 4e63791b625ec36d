// All of the edge node's decisions, apart from threads and sockets. It is told what happens, and asked what to do.
#pragma once

#include "sparkplug/command_reader.h"
#include "sparkplug/primary_host.h"
#include "sparkplug/session.h"

namespace penstock::sparkplug {

class EdgeNode {
 public:
  struct Gateway {
    std::string release;
    /// Hands the JSON of a command to the dispatcher, which answers and remembers a `refusal` as its own.
    std::function<void(const std::string& device, std::string json, std::optional<Error> refusal)> submit;
    std::function<UplinkStats()> uplink_stats;
    /// Told every few seconds why samples cannot be stored, or nothing.
    std::function<void(const std::string&)> note_store_problem = [](const std::string&) {};
  };
  EdgeNode(NodeMap map, SampleStore& store, const Clock& clock, Gateway gateway);

  /// If it changes the ids or the subscriptions, the connection must have been ended.
  void configure(NodeMap map);
  void forget_removed();
  void hear(const std::string& device, const DeviceEvent& event);
  void count_dropped(uint64_t samples) { backlog_.count_dropped(samples); }

  void connected(BdSeq bd_seq, const LinkLimits& limits);
  /// The broker has answered them all. Also when it grants one later.
  void subscribed();
  void receive(const Incoming& message, Instant arrived);
  void confirmed();
  void disconnected();

  /// Call until it gives nothing, and again within 100 ms.
  std::optional<Outgoing> next();
  bool ask_confirmation() { return link_ && link_->session.ask_confirmation(); }
  /// The primary host is not at this broker.
  [[nodiscard]] bool wants_next_broker() const;
  [[nodiscard]] bool is_born() const { return link_ && link_->session.has_begun(); }

  void keep_up();
  /// Ends the connection's session, and stores what is left.
  void save();

 private:
  struct Linked {
    Linked(EdgeNode& node, BdSeq bd_seq, const LinkLimits& limits)
        : session(node.plant_, node.backlog_, node.clock_, node.map_.settings, bd_seq, limits) {}
    Session session;
    bool is_subscribed = false;
    PrimaryHost host;
    bool host_has_left = false;
    Instant awaits_host_until = kNever;
    bool has_twin = false;
  };

  void offer(MetricChanges changes);
  void show_counters();
  [[nodiscard]] bool may_publish() const;
  void take_state(std::string_view payload);
  void take_birth(const std::string& device, const Incoming& message);
  void take_command(const std::string& device, const Incoming& message, Instant arrived);
  void take_rebirth(const Write& write);
  [[nodiscard]] Checked<void> admit(const std::string& device, const HostCommand& command) const;
  /// The reasons that may have passed by the time that it comes again.
  [[nodiscard]] Checked<void> admit_now(const std::string& device, const Write& write, uint64_t timestamp,
                                        Instant arrived) const;
  void take_write(const std::string& device, const Write& write, uint64_t timestamp, Instant arrived);
  void refuse_command(const std::string& device, const std::optional<std::string>& id, const Error& error);

  NodeMap map_;
  NodeTopics topics_;
  const Clock& clock_;
  const Gateway gateway_;
  Plant plant_;
  Backlog backlog_;
  std::optional<Linked> link_;
  Instant next_counters_{};
  Instant next_word_of_drops_{};
  uint64_t drops_told_ = 0;
  bool told_of_waiting_ = false;
  bool told_of_host_ = false;
  /// Some brokers hang up on a message that they deny.
  std::optional<std::string> unheard_at_hang_up_;
  int hang_ups_alike_ = 0;
};

/// The filters that the node needs.
std::vector<std::string> subscriptions_for(const SparkplugSettings& settings);

}  // namespace penstock::sparkplug
