// The coroutine type of every job.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace penstock {

/// What a task returns when it has nothing to tell.
struct Finished {};

/// A coroutine that begins when it is awaited or started. Jobs are written as plain sequences of exchanges, and
/// the scheduler interleaves them.
///
/// GCC 12 miscompiles braced temporaries and `?:`, `&&` or `||` within a `co_await` expression: pass named
/// variables, and give each `co_await` a statement of its own.
template <class T = Finished>
class [[nodiscard]] Task {
 public:
  struct promise_type {
    std::optional<T> value;
    std::coroutine_handle<> waiter = std::noop_coroutine();

    struct ResumeWaiter : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept {
        return self.promise().waiter;
      }
    };

    Task get_return_object() { return Task(std::coroutine_handle<promise_type>::from_promise(*this)); }
    std::suspend_always initial_suspend() noexcept { return {}; }
    ResumeWaiter final_suspend() noexcept { return {}; }
    void return_value(T result) { value.emplace(std::move(result)); }
    void unhandled_exception() { std::terminate(); }
  };

  Task() = default;
  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Task() {
    if (handle_) handle_.destroy();
  }

  explicit operator bool() const { return static_cast<bool>(handle_); }
  /// Runs an outermost task up to its first wait.
  void start() { handle_.resume(); }
  [[nodiscard]] bool done() const { return handle_.done(); }
  T& result() { return *handle_.promise().value; }

  /// A task that ends without waiting returns here, so a loop of such tasks does not grow the stack.
  bool await_ready() {
    start();
    return done();
  }
  void await_suspend(std::coroutine_handle<> waiter) noexcept { handle_.promise().waiter = waiter; }
  T await_resume() { return std::move(result()); }

 private:
  explicit Task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}
  std::coroutine_handle<promise_type> handle_;
};

}  // namespace penstock
