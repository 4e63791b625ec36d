#include "daemon/health_socket.h"

#include <spdlog/spdlog.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <cstdlib>

#include "model/text.h"

namespace penstock {
namespace {

constexpr std::string_view kHealthyMark = "healthy: ";
constexpr size_t kLongestAnswerPart = 16U << 10U;

ucred peer_of(const FileDescriptor& socket) {
  ucred peer{.uid = static_cast<uid_t>(-1)};
  socklen_t size = sizeof peer;
  ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size);
  return peer;
}

/// An abstract address, named for the folder's inode: a path might be too long for a socket, and would be left behind.
sockaddr_un health_address(const std::filesystem::path& state_dir) {
  struct stat folder{};
  ::stat(state_dir.c_str(), &folder);
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(&address.sun_path[1], "penstock/{}/{}", folder.st_dev, folder.st_ino);
  return address;
}

}  // namespace

HealthSocket::HealthSocket(const std::filesystem::path& state_dir)
    : listener_(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const sockaddr_un address = health_address(state_dir);
  if (::bind(fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 || ::listen(fd(), 8) != 0) {
    spdlog::warn("penstock health will not find this gateway: {}", error_text(errno));
    listener_ = {};
  }
}

void HealthSocket::answer(const HealthReport& report, const Reloads& reloads) {
  const FileDescriptor asker(::accept4(fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!asker) return;
  const auto say = [&asker](std::string_view text) {
    ::send(asker.get(), text.data(), std::min(text.size(), kLongestAnswerPart), MSG_NOSIGNAL);
  };
  say(fmt::format("{}{}{}", report.healthy ? "" : "un", kHealthyMark, report.text));
  if (const uid_t user = peer_of(asker).uid; user == 0 || user == ::geteuid())
    say(fmt::format("{}\n{}", reloads.count, reloads.errors));
}

GatewayAnswer ask_gateway(const std::filesystem::path& state_dir) {
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  const timeval patience{3, 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  const sockaddr_un address = health_address(state_dir);
  if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 && errno != EAGAIN) {
    return {{false, "unhealthy: no gateway is running on " + state_dir.string()}};
  }
  const auto hear = [&socket] {
    std::string part(kLongestAnswerPart, '\0');
    part.resize(static_cast<size_t>(std::max<ssize_t>(::recv(socket.get(), part.data(), part.size(), 0), 0)));
    return part;
  };
  const std::string text = hear();
  if (text.empty()) return {{false, "unhealthy: the gateway does not answer"}, true};
  GatewayAnswer answer{{text.starts_with(kHealthyMark), text}, true, peer_of(socket).pid};
  if (const std::string reloads = hear(); !reloads.empty())
    answer.reloads = {std::strtoull(reloads.c_str(), nullptr, 10), reloads.substr(reloads.find('\n') + 1)};
  return answer;
}

}  // namespace penstock
