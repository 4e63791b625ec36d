// Polls an instrument that has to be told to measure, and keeps back what it shows until then.
#pragma once

#include <set>

#include "drivers/profile/point_reader.h"

namespace penstock {

inline constexpr std::string_view kStarting = "starting";
inline constexpr std::string_view kNotStarted = "not_started";
/// In a row, before the next waits for the device's interval, so that a bad instrument cannot fill the line.
inline constexpr int kMostRestartsAtOnce = 2;

class Starter {
 public:
  /// The profile has a start. It and `points` must outlive this.
  Starter(const Profile& profile, PointReader& points, Secrets secrets)
      : profile_(profile), start_(*profile.start), points_(points), secrets_(std::move(secrets)) {}

  Task<Attempt<PollResult>> poll(Channel& channel);
  /// The instrument may have lost its power.
  void forget();

 private:
  /// Sets `ready_at_`, unless it fails.
  Task<Attempt<Finished>> begin(Channel& channel);
  Task<Attempt<Finished>> send(Channel& channel, const WriteStep& step);
  /// Reads the points, and keeps their values back unless the start was done before, and has held since.
  Task<Attempt<PollResult>> read(Channel& channel);
  Task<Attempt<PollResult>> start_and_read(Channel& channel);

  const Profile& profile_;
  const ProfileStart& start_;
  PointReader& points_;
  Secrets secrets_;
  Instant ready_at_ = kNever;
  /// The channel's count as the start began. One more may have been a loss of power.
  uint64_t silences_ = 0;
  std::set<const PlainStep*> taken_steps_;
  /// The instrument refused the last start.
  bool was_refused_ = false;
  /// The last reading had its values.
  bool has_shown_values_ = false;
  /// Those made at once since it last had them.
  int restarts_ = 0;
  /// As the instrument has told it.
  std::optional<Duration> wait_;
  /// Nothing is sent to one that does not answer reads, but for every other try: it may answer only once it measures.
  bool begins_unheard_ = false;
};

/// What a start sends, with any secret as zeros.
std::vector<Request> start_requests(const ProfileStart& start);
/// One or two sentences for a person.
std::string describe_start(const ProfileStart& start);

}  // namespace penstock
