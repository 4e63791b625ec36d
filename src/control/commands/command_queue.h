// A device's `get` and `set` commands and those for raw registers, one after the other.
#pragma once

#include <list>

#include "control/commands/register_access.h"
#include "control/commands/setting_writer.h"

namespace penstock {

class CommandQueue {
 public:
  explicit CommandQueue(Instrument& instrument) : instrument_(instrument) {}

  void add(Command command);
  Task<> serve(Channel& channel);
  [[nodiscard]] bool idle() const { return commands_.empty(); }
  [[nodiscard]] bool has_writes() const;

  /// Ends those that have not begun.
  void drop_waiting(const Error& reason);
  /// Ends the one in progress. serve() must not be resumed afterwards.
  void cut_short(const Error& reason);

 private:
  Task<> run_first(Channel& channel);
  Task<Result> get(Channel& channel, const Command& command);

  Instrument& instrument_;
  std::list<Command> commands_;
  bool first_is_running_ = false;
  std::unique_ptr<SettingWriter> writer_;
  std::unique_ptr<RegisterAccess> raw_access_;
};

}  // namespace penstock
