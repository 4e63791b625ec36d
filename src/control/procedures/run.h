// One `run` command while it lasts: its progress, and its dialogue with the operator.
#pragma once

#include "control/commands/setting_writer.h"

namespace penstock {

class Run {
 public:
  Run(Instrument& its_instrument, Command its_command) : instrument(its_instrument), command(std::move(its_command)) {}

  Instrument& instrument;
  /// Its arguments are checked before the first step.
  Command command;
  /// From its first write to the instrument's calibration until its clean-up is done.
  bool is_calibrating_instrument = false;

  void report_progress(const std::string& step, const std::string& message, Status status = Status::running);
  /// Done at a bare `continue`, aborted otherwise. With `trim`, one that carries a value writes that setting.
  Task<Result> wait_for_operator(Channel& channel, std::string step, std::string message, std::string trim = {});
  /// The same for a step that has the sensor moved, which is on disk before anyone is asked.
  Task<Result> have_sensor_moved(Channel& channel, std::string step, std::string message, std::string trim = {});

  void take_continue(Command answer);
  /// `asked_by` is the `abort` command, if there is one. It is answered by end().
  void stop(Error reason, std::optional<Command> asked_by = {});
  /// A stop that cannot wait for the instrument.
  void shut_down(Error reason);
  /// Tells those who asked for an abort that it has to wait for this step.
  void put_off_aborts(const std::string& step);
  [[nodiscard]] bool is_shutting_down() const { return shutting_down_; }
  [[nodiscard]] bool stopped() const { return stop_reason_.has_value(); }
  [[nodiscard]] Result aborted() const { return Result::of(Status::aborted, *stop_reason_); }

  /// Gives the final results: the run's, and those of the commands that wait on it.
  void end(Result result);

 private:
  Task<Result> write_trim(Channel& channel, const std::string& setting);

  std::optional<Error> stop_reason_;
  std::vector<Command> aborts_;
  size_t aborts_put_off_ = 0;
  bool shutting_down_ = false;
  bool waiting_ = false;
  bool takes_value_ = false;
  std::string trim_unit_;
  std::optional<Command> answer_;
  std::unique_ptr<SettingWriter> writer_;
};

}  // namespace penstock
