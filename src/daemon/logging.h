// Where the log goes, and in what form.
#pragma once

#include "config/map/bus_map.h"

namespace penstock {

/// Warnings and errors alone, as plain lines on standard error.
void log_for_terminal();

/// The daemon's log on standard error: with priorities under the journal, and with time stamps elsewhere. It is
/// written by a thread of its own, so that a reader who stalls cannot stall a port.
class DaemonLog {
 public:
  DaemonLog();
  DaemonLog(const DaemonLog&) = delete;
  DaemonLog& operator=(const DaemonLog&) = delete;
  ~DaemonLog();

  static void set_level(LogLevel level);

 private:
  std::shared_ptr<void> writer_;
};

/// Standard error then takes a priority, like <3>, at the start of each line.
bool writes_to_journal();

}  // namespace penstock
