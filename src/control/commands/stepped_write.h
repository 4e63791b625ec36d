// A setting's write together with the steps that go before and after it, such as unlock and apply.
#pragma once

#include "control/instrument/instrument.h"

namespace penstock {

class SteppedWrite {
 public:
  SteppedWrite(Instrument& instrument, Channel& channel, const WritePlan& plan)
      : instrument_(instrument), channel_(channel), plan_(plan) {}

  /// So that a step which cannot pass stops it before anything is sent.
  Task<Checked<Finished>> check();
  /// What came of the setting's own write. Where a step before it failed, that was never sent.
  Task<Outcome> send(Instant expires);
  /// `result` is what came of that write, and this adds what came of the steps.
  [[nodiscard]] Result with_steps(Result result) const;

 private:
  Task<Checked<Finished>> perform(const PlainStep& step);
  Task<Outcome> write(const WritePlan& plan, Repeat repeat);

  Instrument& instrument_;
  Channel& channel_;
  const WritePlan& plan_;
  Instant expires_ = kNever;
  /// In any call of send(), and in the present one.
  bool has_sent_ = false;
  bool attempt_has_sent_ = false;
  std::optional<Error> error_before_;
  std::optional<Error> error_after_;
};

}  // namespace penstock
