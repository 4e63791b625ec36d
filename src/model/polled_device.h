// What the scheduler needs of a device.
#pragma once

#include "model/channel.h"
#include "model/task.h"

namespace penstock {

/// The jobs that a device has under way at once. Each has a channel of its own.
enum class JobKind { poll, command, procedure, upkeep, timers };
inline constexpr size_t kJobKindCount = 5;

/// A device as the scheduler sees it.
class PolledDevice {
 public:
  virtual ~PolledDevice() = default;

  [[nodiscard]] virtual const Endpoint& endpoint() const = 0;
  [[nodiscard]] virtual Duration interval() const = 0;
  [[nodiscard]] virtual Refusal meaning_of(uint8_t exception_code) const = 0;

  /// One poll. A fault means that it gave no sign of life.
  virtual Task<Attempt<Finished>> poll(Channel& channel) = 0;
  /// The endless job of any kind but `poll`.
  virtual Task<> serve(JobKind kind, Channel& channel) = 0;
  /// Told once. The next good poll means that it is back.
  virtual void went_offline(const Fault& cause) = 0;
};

}  // namespace penstock
