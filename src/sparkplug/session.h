// What the edge node publishes on one connection, and in what order: deaths, births, live values and stored ones.
#pragma once

#include "outbox/message.h"
#include "sparkplug/data_queue.h"
#include "sparkplug/pace.h"
#include "sparkplug/plant.h"
#include "sparkplug/topics.h"

namespace penstock::sparkplug {

struct Outgoing {
  std::string topic;
  std::string payload;
};

void tell_of_denied_birth(const std::string& topic);

class Session {
 public:
  Session(const Plant& plant, Backlog& backlog, const Clock& clock, const SparkplugSettings& settings, BdSeq bd_seq,
          const LinkLimits& limits);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { backlog_.start_over(); }

  void offer(Change change);
  /// It must be published, as it has its `seq`.
  std::optional<Outgoing> next();

  /// Data stops until all births are out again.
  void repeat_births() { births_due_ = true; }
  /// The same for a host that has lost track, and may have missed what was sent lately.
  void start_over();
  void set_backlog_first(bool first) { backlog_first_ = first; }

  /// The broker has passed a birth on to us. False for an NBIRTH that is not ours.
  bool heard_birth(const std::string& device, std::string_view payload);
  /// The topic of the first that has not come back.
  [[nodiscard]] std::optional<std::string> unheard_birth() const;

  /// True if the broker is to be asked now. Its answer is confirmed().
  bool ask_confirmation();
  void confirmed();

  [[nodiscard]] bool has_begun() const { return !own_births_.empty(); }
  /// The hosts know its metrics as they are now.
  [[nodiscard]] bool is_up_to_date(std::string_view device) const;

 private:
  struct Born {
    Declarations declared;
    uint64_t deaths = 0;
    Instant at;
    /// A broker may confirm what it denies, so samples count as sent only once the birth has come back.
    bool is_heard = false;
    bool is_missed = false;
    DataQueue live;
    DataQueue stored;
  };
  using BornDevices = std::map<std::string, Born, std::less<>>;

  std::optional<Outgoing> choose();
  std::optional<Outgoing> next_death();
  [[nodiscard]] bool has_other_metrics() const;
  std::optional<Outgoing> node_birth();
  [[nodiscard]] const std::string* device_awaiting_birth() const;
  std::optional<Outgoing> birth_of(const std::string& device);
  std::optional<Outgoing> next_live();
  std::optional<Outgoing> next_stored();
  std::optional<Outgoing> next_data(DataQueue Born::* queue);
  [[nodiscard]] bool has_stored() const;
  [[nodiscard]] Backlog::Verdict judge(const StoredSample& sample) const;
  void give_back(const std::vector<Queued>& values);
  BornDevices::iterator bury(BornDevices::iterator device);
  void tell_of_missed_births();

  const Plant& plant_;
  Backlog& backlog_;
  const Clock& clock_;
  const NodeTopics topics_;
  const BdSeq bd_seq_;
  const size_t largest_message_;
  bool backlog_first_;
  Pace pace_;

  bool births_due_ = true;
  /// The plant's, if no death or birth was owed at it. That spares a look at every device for each message.
  std::optional<uint64_t> announced_revision_;
  Instant next_births_{};
  uint8_t seq_ = 0;
  BornDevices born_;
  /// Since the last NBIRTH, of the dead too.
  std::map<std::string, Declarations, std::less<>> declared_;
  /// Births that the broker would not take.
  std::map<std::string, Declarations, std::less<>> too_large_;
  /// How the latest NBIRTHs began.
  std::deque<std::string> own_births_;
  /// Devices take turns.
  std::string served_last_;
  Instant next_claim_{};
};

}  // namespace penstock::sparkplug
