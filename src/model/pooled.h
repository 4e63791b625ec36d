// One copy of a value that hundreds of devices have alike, such as an alarm's name and message.
#pragma once

#include <memory>
#include <mutex>
#include <set>

namespace penstock {

/// Safe from any thread.
template <class T>
std::shared_ptr<const T> pooled(T value) {
  using Shared = std::shared_ptr<const T>;
  struct ByValue {
    bool operator()(const Shared& left, const Shared& right) const { return *left < *right; }
  };
  static std::mutex mutex;
  static std::set<Shared, ByValue> pool;
  static size_t sweep_at = 0;

  const std::scoped_lock lock(mutex);
  if (pool.size() >= sweep_at) {
    std::erase_if(pool, [](const Shared& copy) { return copy.use_count() == 1; });
    sweep_at = 2 * pool.size();
  }
  return *pool.insert(std::make_shared<const T>(std::move(value))).first;
}

}  // namespace penstock
