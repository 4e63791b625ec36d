// Polls an instrument that has to be told to measure, and keeps back what it shows until then.
#pragma once

#include "drivers/profile/point_reader.h"

namespace penstock {

inline constexpr std::string_view kStarting = "starting";
inline constexpr std::string_view kNotStarted = "not_started";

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
  /// Waits for the start's end where that is soon, and reads the points.
  Task<Attempt<PollResult>> read(Channel& channel);

  const Profile& profile_;
  const ProfileStart& start_;
  PointReader& points_;
  Secrets secrets_;
  Instant ready_at_ = kNever;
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
