// Keeps a thread that is left behind, stuck in the network, from calling an owner that is gone.
#pragma once

#include <mutex>
#include <shared_mutex>

namespace penstock {

class OwnerGuard {
 public:
  /// After abandon() the owner, and even the logger, may be gone.
  template <typename Action>
  void unless_abandoned(const Action& action) {
    const std::shared_lock lock(mutex_);
    if (!abandoned_) action();
  }

  /// Waits for the actions that are under way.
  void abandon() {
    const std::scoped_lock lock(mutex_);
    abandoned_ = true;
  }

 private:
  std::shared_mutex mutex_;
  bool abandoned_ = false;
};

}  // namespace penstock
