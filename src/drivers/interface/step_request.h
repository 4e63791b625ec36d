// Turns a step into its request, and tests a match on the instrument.
#pragma once

#include "drivers/interface/driver.h"

namespace penstock {

/// What the parts of a write may name.
struct StepInputs {
  const Secrets& secrets;
  /// Both null outside a procedure. The arguments have been checked.
  const ProcedureInfo* procedure = nullptr;
  const Arguments* arguments = nullptr;
};

/// Where it writes only some bits, the others are zero.
Checked<Request> compose_request(const WriteStep& step, const StepInputs& inputs);
/// Puts those in, as the instrument holds them now.
Task<Attempt<Request>> keep_other_bits(Channel& channel, const WriteStep& step, Request request);

/// The match's registers under its mask.
Task<Attempt<uint32_t>> read_state(Channel& channel, const Match& match);
/// Whether its `unless` holds.
Task<Attempt<bool>> is_needless(Channel& channel, const WriteStep& step);
/// The whole of `length`, whatever wakes the job meanwhile.
Task<> wait_out(Channel& channel, Duration length);

}  // namespace penstock
