// Where a port's thread waits, and how other threads interrupt it.
#pragma once

#include <atomic>

#include "model/file_descriptor.h"
#include "model/time.h"

namespace penstock {

class Waiter {
 public:
  Waiter();

  enum class Woke { ready, deadline, bell };
  /// A negative `fd` just sleeps. A hang-up or an error counts as ready.
  Woke wait(int fd, short events, Instant deadline);
  /// As wait(), but deaf to the bell.
  bool wait_until_ready(int fd, short events, Instant deadline);

  /// Ends the present wait, or else the next one.
  void ring();
  /// No wait lasts past `instant`, so that a shutdown is never held up.
  void cut_off_at(Instant instant);
  [[nodiscard]] bool is_cut_off() const { return system_clock().now() >= cutoff_.load(); }

 private:
  FileDescriptor bell_;
  std::atomic<Instant> cutoff_{kNever};
};

}  // namespace penstock
