#include "daemon/service_manager.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cstdlib>

#include "model/file_descriptor.h"

namespace penstock::service_manager {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): the environment changes only at the start
  return value != nullptr ? value : "";
}

}  // namespace

void notify(const std::string& state) {
  static const std::string path = variable("NOTIFY_SOCKET");
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path.front() == '@') address.sun_path[0] = '\0';
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ::sendto(socket.get(), state.data(), state.size(), MSG_NOSIGNAL, reinterpret_cast<const sockaddr*>(&address),
           static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

std::optional<Duration> watchdog_period() {
  const std::string watched = variable("WATCHDOG_PID");
  const long long microseconds = std::strtoll(variable("WATCHDOG_USEC").c_str(), nullptr, 10);
  if (microseconds <= 0 || (!watched.empty() && watched != std::to_string(::getpid()))) return std::nullopt;
  return std::min<std::chrono::microseconds>(std::chrono::microseconds(microseconds), 24h);
}

}  // namespace penstock::service_manager
