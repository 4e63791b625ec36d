#pragma once

#include "model/channel.h"
#include "model/task.h"

namespace penstock {

/// The jobs that a device has under way at once. Each has a channel of its own.
enum class Duty { poll, command, procedure, upkeep, timers };
inline constexpr size_t kDutyCount = 5;

/// A device as the scheduler sees it.
class Station {
 public:
  virtual ~Station() = default;

  [[nodiscard]] virtual const Endpoint& endpoint() const = 0;
  [[nodiscard]] virtual Duration interval() const = 0;
  [[nodiscard]] virtual Refusal meaning_of(uint8_t exception_code) const = 0;

  /// One poll. A fault means that it gave no sign of life.
  virtual Task<Attempt<Finished>> poll(Channel& channel) = 0;
  /// The endless job of any duty but `poll`.
  virtual Task<> serve(Duty duty, Channel& channel) = 0;
  /// Told once. The next good poll means that it is back.
  virtual void went_offline(const Fault& cause) = 0;
};

}  // namespace penstock
