// Carries out one `set`, or one trim within a procedure: check, write, read back, audit.
#pragma once

#include "control/commands/stepped_write.h"

namespace penstock {

class SettingWriter {
 public:
  SettingWriter(Instrument& instrument, Channel& channel, const Command& command, std::string name, Wanted wanted)
      : instrument_(instrument),
        channel_(channel),
        command_(command),
        name_(std::move(name)),
        wanted_(std::move(wanted)) {}

  Task<Result> run();
  /// For a shutdown that cannot wait for run() to end.
  [[nodiscard]] Result cut_short() const;

 private:
  Task<Result> set_alarm_limit(const SettingInfo& setting);
  Task<Result> set_in_instrument();
  [[nodiscard]] Checked<void> check_value(const WritePlan& plan) const;
  /// What it holds, where that is the planned value and a write would only wear its memory.
  Task<std::optional<SettingValue>> find_unchanged(const WritePlan& plan);
  Task<Result> write_and_verify(const WritePlan& plan);
  Task<Result> write_unverified(const WritePlan& plan);
  Task<Result> relocate(const WritePlan& plan);
  Task<Outcome> write();
  Task<Outcome> read_back_at(const BusPosition& location, const WritePlan& plan);
  void audit(const Result& result) const;
  Task<> refresh_settings(const WritePlan& plan, const Result& result);

  Instrument& instrument_;
  Channel& channel_;
  const Command& command_;
  std::string name_;
  Wanted wanted_;
  Value old_value_;
  Value new_value_;
  bool is_secret_ = false;
  bool write_begun_ = false;
  std::optional<SteppedWrite> stepped_;
};

/// The error for a name that is neither a setting of the instrument nor an alarm's limit.
Error no_such_setting(const Instrument& instrument, const std::string& name);

}  // namespace penstock
