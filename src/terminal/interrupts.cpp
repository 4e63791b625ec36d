#include "terminal/interrupts.h"

#include <cerrno>
#include <csignal>

namespace penstock::cli {
namespace {

std::atomic<Interrupts*> current_interrupts = nullptr;

void handle_interrupts(void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) ::sigaction(signal, &action, nullptr);
}

}  // namespace

Interrupts::Interrupts(Waiter& waiter) : waiter_(waiter) {
  current_interrupts = this;
  handle_interrupts(&Interrupts::on_signal);
}

Interrupts::~Interrupts() {
  handle_interrupts(SIG_DFL);
  current_interrupts = nullptr;
}

void Interrupts::on_signal(int /*signal*/) {
  const int saved_errno = errno;
  if (Interrupts* interrupts = current_interrupts) {
    ++interrupts->count_;
    interrupts->waiter_.ring();
  }
  errno = saved_errno;
}

}  // namespace penstock::cli
