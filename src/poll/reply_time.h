// How long an instrument usually thinks before it answers.
#pragma once

#include <algorithm>
#include <optional>

#include "model/endpoint.h"

namespace penstock {

class ReplyTime {
 public:
  /// It follows a slower reply at once, and quicker ones slowly.
  void note(const Endpoint& endpoint, Duration reply_time) {
    const Duration thought = std::max<Duration>(reply_time - lead_of(endpoint), 0s);
    const Duration before = thought_.value_or(thought);
    thought_ = std::max(thought, before - (before - thought) / 16);
  }

  /// A wait in which such a reply begins, with a margin. None before the first reply.
  [[nodiscard]] std::optional<Duration> enough_for(const Endpoint& endpoint) const {
    if (!thought_) return std::nullopt;
    return lead_of(endpoint) + std::max<Duration>(*thought_ * 3 / 2 + 5ms, 10ms);
  }

 private:
  /// The silence that ends the request, and the first character of the reply.
  static Duration lead_of(const Endpoint& endpoint) { return endpoint.serial.t35() + endpoint.serial.character_time(); }

  std::optional<Duration> thought_;
};

}  // namespace penstock
