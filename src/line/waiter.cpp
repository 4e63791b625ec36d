#include "line/waiter.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <system_error>

namespace penstock {

Waiter::Waiter() : bell_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!bell_) throw std::system_error(errno, std::generic_category(), "cannot make an event descriptor");
}

Waiter::Woke Waiter::wait(int fd, short events, Instant deadline) {
  std::array<pollfd, 2> watched{{{fd, events, 0}, {bell_.get(), POLLIN, 0}}};
  const Instant now = system_clock().now();
  const Instant until = std::clamp(std::min(deadline, cutoff_.load()), now, now + 24h);
  const auto whole = std::chrono::floor<std::chrono::seconds>(until - now);
  const timespec limit{static_cast<time_t>(whole.count()), static_cast<long>((until - now - whole).count())};
  if (::ppoll(watched.data(), watched.size(), &limit, nullptr) == 0) return Woke::deadline;
  if (watched[0].revents != 0) return Woke::ready;
  eventfd_t rings = 0;
  ::eventfd_read(bell_.get(), &rings);
  return Woke::bell;
}

bool Waiter::wait_until_ready(int fd, short events, Instant deadline) {
  Woke woke = Woke::bell;
  while (woke == Woke::bell) woke = wait(fd, events, deadline);
  return woke == Woke::ready;
}

void Waiter::ring() { ::eventfd_write(bell_.get(), 1); }

void Waiter::cut_off_at(Instant instant) {
  cutoff_ = instant;
  ring();
}

}  // namespace penstock
