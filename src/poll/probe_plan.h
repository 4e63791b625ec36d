// When an offline device is asked whether it is back, and how long each request waits.
#pragma once

#include <algorithm>
#include <optional>

#include "model/time.h"

namespace penstock {

/// A brief wait is the time in which the device used to answer. A patient one is its whole time-out.
struct Waits {
  std::optional<Duration> brief;
  Duration patient{};
};

struct Probe {
  Duration wait{};
  /// For a second request, as a device or a server may lose the one that wakes it.
  std::optional<Duration> second_wait;
  bool is_patient = false;
};

class ProbePlan {
 public:
  /// When a probe takes the line from the others.
  [[nodiscard]] Instant due() const { return due_; }
  /// From when a patient one may use time that nobody else wants.
  [[nodiscard]] Instant spare_at() const { return spare_at_; }
  /// What a request that waits so long in vain costs the line.
  [[nodiscard]] Duration cost_of(Duration wait) const { return std::max<Duration>(wait + overhead_, 0s); }
  [[nodiscard]] Duration cost_of(const Probe& probe) const;
  [[nodiscard]] Instant last_patient_at() const { return last_patient_at_; }

  enum class Occasion { due, spare_time, turn_for_patience };
  Probe begin(Occasion occasion, const Waits& waits, bool is_alone, Instant now);
  void note_unanswered(Duration wait, Duration cost) { overhead_ = cost - wait; }
  void went_offline(const Waits& waits, Instant now);
  void failed(const Probe& probe, const Waits& waits, Instant now);

  /// Something on the line may have been its answer, too late for a brief wait.
  void stirred(Instant now);
  void probe_at_once(Instant now);

 private:
  [[nodiscard]] Duration patient_period(const Waits& waits) const;

  Instant due_ = kNever;
  Instant spare_at_ = kNever;
  Duration back_off_{};
  Duration overhead_{};
  int probes_ = 0;
  Instant last_patient_at_;
  /// Until then a brief probe's reply may still come.
  Instant listens_until_;
  bool is_stirred_ = false;
  /// A noisy line stirs every probe.
  Instant heeds_stirs_from_;
};

}  // namespace penstock
