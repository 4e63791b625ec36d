// The clean-up that a procedure owes to an instrument, from before its first write until that is measuring again.
#pragma once

#include "control/instrument/placement.h"

namespace penstock {

class CleanUp {
 public:
  CleanUp(const DeviceConfig& config, Reporter& reporter, DeviceMemory& memory, const Placement& placement)
      : config_(config), reporter_(reporter), memory_(memory), placement_(placement) {}

  /// Once, for one that an earlier run left. False when nothing tells where the sensor is.
  bool resume(const Driver& driver);

  /// To the instrument that is at this device's place now.
  [[nodiscard]] bool is_owed() const;
  /// Only while one is owed.
  [[nodiscard]] const UnfinishedProcedure& procedure() const { return *memory_.unfinished; }
  /// The instrument has begun something that cannot be cancelled.
  [[nodiscard]] bool is_outcome_pending() const { return memory_.unfinished && memory_.unfinished->outcome_pending; }

  /// The caller stores the memory before it writes.
  void owe(UnfinishedProcedure procedure, Facts instrument);
  void await_outcome();
  /// The record of that outcome stores it.
  void got_outcome() { memory_.unfinished->outcome_pending = false; }
  /// A crash or a stop came before the procedure's calibration record.
  [[nodiscard]] bool lacks_record() const { return memory_.unfinished && !memory_.unfinished->command_id.empty(); }
  /// The record stores it.
  void note_record() {
    if (memory_.unfinished) memory_.unfinished->command_id.clear();
  }
  /// It has been done, or never can be.
  void settle();

 private:
  const DeviceConfig& config_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  const Placement& placement_;
};

}  // namespace penstock
