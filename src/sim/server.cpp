#include "sim/server.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <csignal>

namespace penstock::sim {
namespace {

constexpr const char* kSocketName = "control.sock";
constexpr size_t kLongestCommand = 1 << 20;

Time time_now() { return std::chrono::steady_clock::now(); }

FileDescriptor open_folder(const std::filesystem::path& folder) {
  return FileDescriptor(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/// By way of the descriptor, as the folder's own path may be longer than a socket address.
sockaddr_un control_address(const FileDescriptor& folder) {
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::string path = "/proc/self/fd/" + std::to_string(folder.get()) + "/" + kSocketName;
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  return address;
}

/// Appends what one read gives, and returns as read() does.
ssize_t read_text(const FileDescriptor& socket, std::string& text) {
  std::array<char, 4096> buffer{};
  const ssize_t count = ::read(socket.get(), buffer.data(), buffer.size());
  if (count > 0) text.append(buffer.data(), count);
  return count;
}

bool wait_for_input(std::vector<pollfd>& descriptors, Time due) {
  const Span left = std::clamp<Span>(due - time_now(), 0s, 1h);
  const timespec timeout{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s).count())};
  return ::ppoll(descriptors.data(), descriptors.size(), &timeout, nullptr) >= 0 || errno == EINTR;
}

}  // namespace

Server::~Server() {
  if (listener_) ::unlinkat(folder_.get(), kSocketName, 0);
}

Outcome<> Server::open(const std::filesystem::path& folder) {
  // Blocked before anything is created, so that an early signal still leaves the folder tidy.
  sigset_t stop{};
  sigemptyset(&stop);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&stop, signal);
  ::pthread_sigmask(SIG_BLOCK, &stop, nullptr);
  signals_ = FileDescriptor(::signalfd(-1, &stop, SFD_CLOEXEC));
  if (!signals_) return system_failure("cannot watch for signals");

  const std::string name = sim::quoted(folder.string());
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return failure("cannot create the folder " + name + ": " + error.message());
  folder_ = open_folder(folder);
  if (!folder_) return system_failure("cannot open the folder " + name);
  if (::flock(folder_.get(), LOCK_EX | LOCK_NB) != 0) return failure("another simulator is running in " + name);

  if (std::filesystem::is_socket(folder / kSocketName, error)) ::unlinkat(folder_.get(), kSocketName, 0);
  FileDescriptor listener(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const sockaddr_un address = control_address(folder_);
  if (!listener || ::bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(listener.get(), 16) != 0) {
    return system_failure("cannot create the control socket in " + name);
  }
  listener_ = std::move(listener);
  return {};
}

Outcome<> Server::run(Plant& plant) {
  // By default a timer may be 50 us late, which is half a bit at 9600 baud.
  ::prctl(PR_SET_TIMERSLACK, 1UL);
  std::vector<pollfd> descriptors;
  std::vector<size_t> line_ends;
  while (true) {
    descriptors = {{signals_.get(), POLLIN, 0}, {listener_.get(), POLLIN, 0}};
    line_ends.clear();
    Time due = Time::max();
    for (Line& line : plant.lines) {
      if (const Bytes bytes = line.bus.transmit(time_now()); !bytes.empty()) {
        line.port->send(bytes);
        if (line.bus.next_due() == Time::max()) line.port->end_reply();
      }
      due = std::min(due, line.bus.next_due());
      line.port->watch(descriptors);
      line_ends.push_back(descriptors.size());
    }
    for (const Controller& controller : controllers_) {
      descriptors.push_back(
          {controller.socket.get(), static_cast<short>(controller.output.empty() ? POLLIN : POLLOUT), 0});
    }
    if (!wait_for_input(descriptors, due)) return system_failure("cannot wait for input");
    if (descriptors[0].revents != 0) return {};

    size_t next = 2;
    auto line_end = line_ends.begin();
    for (Line& line : plant.lines) {
      bool ready = false;
      for (; next < *line_end; ++next) ready = ready || descriptors[next].revents != 0;
      ++line_end;
      if (!ready) continue;
      const Bytes bytes = line.port->receive();
      line.bus.receive(bytes, line.port->baud(), time_now());
    }
    for (auto controller = controllers_.begin(); controller != controllers_.end(); ++next) {
      const bool stays = descriptors[next].revents == 0 || serve(*controller, plant);
      controller = stays ? std::next(controller) : controllers_.erase(controller);
    }
    if (descriptors[1].revents != 0) {
      FileDescriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (socket) controllers_.push_back({std::move(socket)});
    }
  }
}

bool Server::serve(Controller& controller, Plant& plant) {
  auto& [socket, input, output] = controller;
  if (output.empty()) {
    const ssize_t count = read_text(socket, input);
    if (count == 0 || (count < 0 && errno != EAGAIN) || input.size() > kLongestCommand) return false;
    for (size_t end = input.find('\n'); end != std::string::npos; end = input.find('\n')) {
      const auto answer = plant.execute(std::string_view(input).substr(0, end), time_now());
      input.erase(0, end + 1);
      output += answer ? (answer->empty() ? "ok" : "ok " + *answer) : "error " + answer.error();
      output += '\n';
    }
  }
  const ssize_t sent = ::send(socket.get(), output.data(), output.size(), MSG_NOSIGNAL);
  if (sent < 0) return errno == EAGAIN;
  output.erase(0, sent);
  return true;
}

Outcome<std::string> send_command(const std::filesystem::path& folder, const std::string& command) {
  const std::string absent = "no simulator is running in " + sim::quoted(folder.string());
  const FileDescriptor directory = open_folder(folder);
  if (!directory) return system_failure(absent);
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_un address = control_address(directory);
  const std::string line = command + "\n";
  if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL) != std::ssize(line)) {
    return system_failure(absent);
  }
  std::string answer;
  while (!answer.ends_with('\n')) {
    if (read_text(socket, answer) <= 0) return failure("the simulator stopped before it answered");
  }
  answer.pop_back();
  const size_t space = answer.find(' ');
  std::string rest = space == std::string::npos ? "" : answer.substr(space + 1);
  if (!answer.starts_with("ok")) return failure(std::move(rest));
  return rest;
}

}  // namespace penstock::sim
