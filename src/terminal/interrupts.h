// While it lives, Ctrl-C, SIGTERM and SIGHUP do not end the process: they are counted, and ring `waiter`.
#pragma once

#include "line/waiter.h"

namespace penstock::cli {

class Interrupts {
 public:
  explicit Interrupts(Waiter& waiter);
  Interrupts(const Interrupts&) = delete;
  Interrupts& operator=(const Interrupts&) = delete;
  ~Interrupts();

  [[nodiscard]] int count() const { return count_; }

 private:
  static void on_signal(int signal);

  Waiter& waiter_;
  std::atomic<int> count_ = 0;
};

}  // namespace penstock::cli
