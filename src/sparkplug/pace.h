// How much may go out on a connection, and when to ask the broker to confirm it.
#pragma once

#include <optional>

#include "model/time.h"

namespace penstock::sparkplug {

/// QoS 0 has no flow control of its own. Without this a slow link would fill up, and its keepalive would fail.
class Pace {
 public:
  Pace(std::optional<int> messages_per_second, Instant now);

  [[nodiscard]] bool allows_live(Instant now) const;
  /// Births and stored samples, which leave room for live values.
  [[nodiscard]] bool allows_bulk(Instant now) const;
  void sent(size_t bytes, Instant now);

  /// True if a confirmation is to be asked for now. There is one at a time.
  bool ask(Instant now, bool even_if_idle);
  void confirmed();

 private:
  Duration spacing_{};
  /// When all that was sent would be through, at the allowed rate.
  Instant busy_until_;
  size_t unconfirmed_bytes_ = 0;
  std::optional<size_t> asked_bytes_;
  Instant next_question_{};
};

}  // namespace penstock::sparkplug
