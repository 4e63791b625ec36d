// Carries out `read_registers` and `write_registers`.
#pragma once

#include "control/instrument/instrument.h"

namespace penstock {

class RegisterAccess {
 public:
  RegisterAccess(Instrument& instrument, Channel& channel, const Command& command)
      : instrument_(instrument), channel_(channel), command_(command) {}

  Task<Result> run();
  /// For a shutdown that cannot wait for run() to end.
  [[nodiscard]] Result cut_short() const;

 private:
  Task<Result> read(const Request& request);
  Task<Result> write(const Request& request);
  Task<Result> write_and_read_back(const WritePlan& plan);
  void audit(const Result& result) const;

  Instrument& instrument_;
  Channel& channel_;
  const Command& command_;
  bool write_begun_ = false;
};

}  // namespace penstock
