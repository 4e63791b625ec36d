// Carries out the steps of a procedure that the instrument does itself.
#pragma once

#include "control/procedures/run.h"

namespace penstock {

class StepRunner {
 public:
  /// `begun` is what goes on disk before the first write.
  StepRunner(Run& run, Channel& channel, const Procedure& procedure, const UnfinishedProcedure& begun)
      : run_(run),
        instrument_(run.instrument),
        channel_(channel),
        procedure_(procedure),
        body_(std::get<InstrumentSteps>(procedure.body)),
        begun_(begun) {}

  /// The steps and then, if any of them may have written, the clean-up.
  Task<Result> run_steps();
  /// After a restart: the instrument may still be at such a step.
  Task<Result> await_what_cannot_be_cancelled();
  /// One try. When it is done, the clean-up is no longer owed.
  Task<Result> clean_up();
  [[nodiscard]] bool has_written() const { return has_written_; }

 private:
  Task<Result> perform(const Step& step, bool must_go_on);
  /// Holds the write to the map's limits and, unless it is a clean-up, to the budget.
  Task<Checked<WritePlan>> plan(const WriteStep& step, bool is_clean_up);
  /// So that a write which cannot pass stops the procedure before it has done anything.
  Task<Checked<Finished>> check_all_writes();
  Task<Result> write(const std::string& name, const WriteStep& step);
  Task<Result> confirm(const WriteStep& step, const std::vector<std::optional<uint32_t>>& before, const Outcome& ack);
  Task<Result> await(const std::string& name, const AwaitStep& step);
  Task<Result> wait_for_operator(const Step& step, const OperatorStep& asking, std::string message);
  Task<Result> require(const RequireStep& step, const std::string& message);
  Task<Result> pause(Duration length, bool must_go_on);
  Task<Result> hand_to_driver();
  Task<bool> owe_clean_up();
  /// Each register is read once until forget_registers(), so that the tests of one round see one state.
  Task<Attempt<uint32_t>> read(const Match& match);
  void forget_registers() { registers_.clear(); }
  /// A fault while nothing has been written rejects the command.
  [[nodiscard]] Result stopped_by(Error error) const;

  Run& run_;
  Instrument& instrument_;
  Channel& channel_;
  const Procedure& procedure_;
  const InstrumentSteps& body_;
  const UnfinishedProcedure& begun_;
  /// By table, address and count.
  std::map<std::tuple<Function, uint16_t, uint16_t>, uint32_t> registers_;
  bool has_written_ = false;
  bool has_waited_ = false;
  bool cleaning_up_ = false;
  /// The last write can never pass, so trying it again is of no use.
  bool hopeless_ = false;
};

}  // namespace penstock
