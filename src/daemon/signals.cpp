#include "daemon/signals.h"

#include <poll.h>
#include <sys/signalfd.h>

#include <csignal>

#include "model/exit_status.h"

namespace penstock {
namespace {

constexpr Duration kHardStop = 1900ms;

FileDescriptor catch_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) ::sigaddset(&signals, signal);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A file size limit is then a failed write, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  return FileDescriptor(::signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC));
}

}  // namespace

Signals::Signals() : signals_(catch_signals()), thread_(&Signals::watch, this) {}

Signals::~Signals() {
  leaving_ = true;
  own_waiter_.ring();
  thread_.join();
}

bool Signals::wait(int fd, Instant deadline) { return main_waiter_.wait(fd, POLLIN, deadline) == Waiter::Woke::ready; }

void Signals::watch() {
  for (Instant end = kNever; !leaving_;) {
    own_waiter_.wait(signals_.get(), POLLIN, end);
    const Instant now = system_clock().now();
    if (now >= end) std::_Exit(static_cast<int>(ExitStatus::success));
    signalfd_siginfo caught{};
    if (::read(signals_.get(), &caught, sizeof caught) != sizeof caught) continue;
    if (caught.ssi_signo == SIGHUP) {
      reload_ = true;
    } else if (end == kNever) {
      stop_asked_at_ = now;
      end = now + kHardStop;
    }
    main_waiter_.ring();
  }
}

}  // namespace penstock
