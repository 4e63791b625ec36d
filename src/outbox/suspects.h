// Finds the messages at which a broker hangs up, or which it never answers, and keeps them from holding up the rest.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "model/time.h"

namespace penstock {

struct Footprint {
  std::string_view topic;
  /// Of the topic and the payload.
  size_t bytes = 0;
};

/// What a hang-up has shown.
struct HangUp {
  struct Culprit {
    std::string topic;
    size_t bytes = 0;
    bool is_largest = false;
    /// Since the trouble began, the broker has answered no message at all.
    bool nothing_passes = false;
    bool is_new = false;
  };
  /// As far as can be told yet.
  enum class Cause { unknown, suspected, message };
  Cause cause = Cause::unknown;
  std::optional<Culprit> culprit;
};

/// A topic that is unanswered at two hang-ups in a row is sent alone. If the broker hangs up then too, it is barred for
/// a growing pause. So is one that the broker passes over twice in a row. Two culprits that share a topic level, or a
/// size, which the broker has never answered bar their kin as well, so that a hundred denied topics do not cost a
/// hundred connections.
class Suspects {
 public:
  static constexpr Duration kLongestBar = 5min;

  struct Ruling {
    enum class Verdict { clear, alone, barred };
    Verdict verdict = Verdict::clear;
    /// The rest is for one that is barred.
    Duration pause{};
    Instant until;
    /// As opposed to the kin of one.
    bool is_culprit = false;

    [[nodiscard]] bool is_hopeless() const { return pause == kLongestBar; }
  };
  [[nodiscard]] Ruling judge(Footprint message, Instant now) const;

  /// Whether taken or refused. True if that lifts bars.
  bool answered(Footprint message, bool is_retained, Instant now);
  /// Later ones were answered. True if that makes it a new culprit.
  bool passed_over(Footprint message, Instant sent_at, Instant now);
  void connected() { has_ignored_culprit_ = false; }
  HangUp hung_up(const std::vector<Footprint>& unanswered, Instant now);
  /// For when the broker may have changed: all that is barred gets another try.
  void lift_bars() { lift_bars_from_before(kNever); }
  /// Its message was given up.
  void dismiss(std::string_view topic);

  /// The topics of culprits that still wait.
  [[nodiscard]] std::vector<std::string_view> set_aside() const;

 private:
  using Levels = std::vector<std::string_view>;
  struct Bar {
    Duration pause{};
    Instant until;
    Instant renewed_at;
    void renew(Instant now);
  };
  struct Culprit {
    /// The smallest message that failed, and the largest that has passed since.
    size_t bytes = 0;
    size_t passed_bytes = 0;
    bool waits = true;
    Bar bar;
  };
  struct Kin {
    size_t culprits = 0;
    /// That all of them have. A topic that lacks one is no kin, and need not wait for its turn behind them.
    std::vector<std::string> common_levels;
    /// From the second culprit on.
    std::optional<Bar> bar;
    void add_culprit(const Levels& levels, Instant now);
    [[nodiscard]] bool includes(const Levels& levels) const;
  };

  [[nodiscard]] bool is_calm() const { return strikes_.empty() && culprits_.empty() && kin_by_level_.empty(); }
  HangUp::Culprit convict(Footprint message, Instant now);
  bool clear_kin_of(Footprint message);
  void lift_bars_from_before(Instant time);

  /// How often in a row a topic went unanswered.
  struct Strikes {
    int hang_ups = 0;
    std::optional<Instant> passed_over_at;
  };
  std::map<std::string, Strikes, std::less<>> strikes_;
  /// On this connection. Some brokers hang up on it only later.
  bool has_ignored_culprit_ = false;
  std::map<std::string, Culprit, std::less<>> culprits_;
  std::map<std::string, Kin, std::less<>> kin_by_level_;
  /// Those of `large_from_` bytes and more.
  Kin large_;
  size_t large_from_ = SIZE_MAX;
  /// When the broker began to take culprits again.
  Instant relented_at_;
  /// Both since the trouble began.
  std::set<std::string, std::less<>> passed_levels_;
  size_t largest_passed_ = 0;
};

}  // namespace penstock
