// When a TCP port gets a new connection. Routers forget idle ones without a word, and some servers lose the first
// request of each new one.
#pragma once

#include <cstdint>

#include "model/time.h"

namespace penstock {

class ConnectionCare {
 public:
  /// `connection` is a number that changes with each new one.
  void follow(uint64_t connection, Instant now) {
    if (connection == connection_) return;
    *this = {};
    connection_ = connection;
    last_used_ = now;
  }

  /// These three say whether to connect anew.
  bool before_request(Instant now) {
    const bool was_idle = now - last_used_ >= kIdle;
    may_be_forgotten_ = may_be_forgotten_ || was_idle;
    return was_idle && !has_answered_ && unanswered_ != 1;
  }
  bool after_exchange(bool heard_anything, bool is_probe, Instant now) {
    last_used_ = now;
    unanswered_ = heard_anything ? 0 : unanswered_ + 1;
    has_answered_ = has_answered_ || heard_anything;
    may_be_forgotten_ = may_be_forgotten_ && !heard_anything;
    return may_be_forgotten_ && has_answered_ && !is_probe;
  }
  [[nodiscard]] bool when_all_devices_fail() const { return has_answered_ || unanswered_ >= 3; }

 private:
  static constexpr Duration kIdle = 1s;

  uint64_t connection_ = 0;
  Instant last_used_;
  /// Requests in a row.
  int unanswered_ = 0;
  bool has_answered_ = false;
  bool may_be_forgotten_ = false;
};

}  // namespace penstock
