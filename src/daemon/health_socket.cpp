#include "daemon/health_socket.h"

#include <spdlog/spdlog.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <array>

#include "model/text.h"

namespace penstock {
namespace {

constexpr std::string_view kHealthyMark = "healthy: ";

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

void HealthSocket::answer(const HealthReport& report) {
  const FileDescriptor asker(::accept4(fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  const std::string text = fmt::format("{}{}{}", report.healthy ? "" : "un", kHealthyMark, report.text);
  if (asker) ::send(asker.get(), text.data(), text.size(), MSG_NOSIGNAL);
}

HealthReport ask_health(const std::filesystem::path& state_dir) {
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  const timeval patience{3, 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  const sockaddr_un address = health_address(state_dir);
  if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 && errno != EAGAIN) {
    return {false, "unhealthy: no gateway is running on " + state_dir.string()};
  }
  std::array<char, 1024> answer{};
  const ssize_t size = ::recv(socket.get(), answer.data(), answer.size(), 0);
  if (size <= 0) return {false, "unhealthy: the gateway does not answer"};
  std::string text(answer.data(), static_cast<size_t>(size));
  return {text.starts_with(kHealthyMark), std::move(text)};
}

}  // namespace penstock
