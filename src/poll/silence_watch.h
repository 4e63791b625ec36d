// Which of a device's unanswered attempts could mean that it has lost its power.
#pragma once

#include <vector>

#include "model/exchange.h"

namespace penstock {

class SilenceWatch {
 public:
  /// Takes the outcome of each attempt. `is_last` where no retry follows.
  [[nodiscard]] bool may_have_lost_power(const Request& request, const Outcome& outcome, bool is_last);

 private:
  /// An instrument may ignore a read of registers that it lacks, and that silence tells nothing.
  enum class Habit : uint8_t { unknown, answers, ignores };
  struct Read {
    uint16_t start;
    uint16_t count;
    Function function;
    Habit habit = Habit::unknown;
  };

  /// Null for a write, and when there is no room for more.
  Read* remembered(const Request& request);

  std::vector<Read> reads_;
};

}  // namespace penstock
