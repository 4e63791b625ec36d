// A bar on standard error, or now and then a line where that is no terminal.
#pragma once

#include <string>

#include "model/time.h"

namespace penstock::cli {

class Progress {
 public:
  Progress();

  void show(const std::string& doing, Duration left);
  /// A line that stays.
  void note(const std::string& text);
  /// Takes the bar away.
  void wipe();

 private:
  bool on_screen_;
  bool drawn_ = false;
  Instant began_ = system_clock().now();
  Instant next_{};
};

}  // namespace penstock::cli
