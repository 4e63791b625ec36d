// A procedure in the instrument from end to end: its steps, its record, and what it does to the corrections.
#pragma once

#include "control/procedures/step_runner.h"

namespace penstock {

class InstrumentProcedure {
 public:
  InstrumentProcedure(Run& run, Channel& channel, const Procedure& procedure);

  Task<Result> run();
  /// One try at what an interrupted run has left: the outcome that it did not see, and its clean-up.
  Task<> recover();

 private:
  Task<SlopeAndOffset> read_slope_and_offset();
  void record(const UnfinishedProcedure& begun, const SlopeAndOffset& after, Result& result);
  /// False while that cannot be read. The clean-up is dropped when it is another.
  Task<bool> check_same_instrument();

  Run& run_;
  Instrument& instrument_;
  Channel& channel_;
  const Procedure& procedure_;
  const InstrumentSteps& body_;
};

}  // namespace penstock
