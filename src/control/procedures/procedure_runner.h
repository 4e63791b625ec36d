// A device's `run`, `continue` and `abort` commands, and any clean-up that is owed from earlier.
#pragma once

#include "control/commands/command_queue.h"
#include "control/procedures/run.h"

namespace penstock {

class ProcedureRunner {
 public:
  ProcedureRunner(Instrument& instrument, const CommandQueue& queue) : instrument_(instrument), queue_(queue) {}

  void take(Command command);
  Task<> serve(Channel& channel);

  [[nodiscard]] bool running() const { return run_ != nullptr; }
  /// Whatever calibration the instrument shows just now is our own.
  [[nodiscard]] bool is_calibrating_instrument() const;
  /// Refuses with `busy` while a procedure or its clean-up has the instrument.
  [[nodiscard]] Checked<void> check_free() const;

  /// Aborts the procedure in an orderly way, with its clean-up.
  void stop(const Error& reason);
  /// Ends it where it stands. serve() must not be resumed afterwards.
  void cut_short(const Error& reason);

 private:
  Task<Result> admit_and_run(Channel& channel);
  Task<Result> carry_out(Channel& channel, const Procedure& procedure);
  void end_run(Result result);
  Task<Result> return_to_process(Channel& channel, Result result);
  Task<> recover(Channel& channel);

  Instrument& instrument_;
  const CommandQueue& queue_;
  std::unique_ptr<Run> run_;
};

}  // namespace penstock
