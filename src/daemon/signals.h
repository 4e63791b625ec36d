// Takes SIGTERM, SIGINT and SIGHUP on a thread of its own, which ends the process 1.9 s after a stop is asked for,
// whatever hangs. Make it before any other thread, so that all of them inherit its mask.
#pragma once

#include <thread>

#include "line/waiter.h"

namespace penstock {

class Signals {
 public:
  Signals();
  ~Signals();

  /// Ends early at a signal. True when `fd` is readable.
  bool wait(int fd, Instant deadline);
  bool take_reload() { return reload_.exchange(false); }
  /// Never until a stop is asked for.
  [[nodiscard]] Instant stop_asked_at() const { return stop_asked_at_; }

 private:
  void watch();

  FileDescriptor signals_;
  Waiter main_waiter_;
  Waiter own_waiter_;
  std::atomic<bool> reload_ = false;
  std::atomic<bool> leaving_ = false;
  std::atomic<Instant> stop_asked_at_{kNever};
  std::thread thread_;
};

}  // namespace penstock
