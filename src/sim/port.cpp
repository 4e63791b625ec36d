#include "sim/port.h"

#include <arpa/inet.h>
#include <asm/termbits.h>  // termios2 tells any baud rate as a number
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <array>
#include <cstdlib>
#include <list>
#include <tuple>
#include <utility>

#include "model/file_descriptor.h"
#include "sim/basics/options.h"

namespace penstock::sim {
namespace {

constexpr size_t kLargestRead = 1024;

class TerminalPort : public Port {
 public:
  explicit TerminalPort(std::filesystem::path link) : link_(std::move(link)) {}
  ~TerminalPort() override { TerminalPort::unplug(); }

  Outcome<> plug() override {
    if (master_) return {};
    std::error_code ignored;
    if (std::filesystem::is_symlink(link_, ignored)) std::filesystem::remove(link_, ignored);

    // Held until the return, so that a replugged adapter comes back as another node.
    FileDescriptor same_node;
    FileDescriptor master;
    std::array<char, 64> node{};
    do {
      same_node = std::move(master);
      master = FileDescriptor(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
      if (!master || ::unlockpt(master.get()) != 0 || ::ptsname_r(master.get(), node.data(), node.size()) != 0) {
        return system_failure("cannot open a pseudo-terminal");
      }
    } while (node_ == node.data());

    // With this end held open, the line outlives every program that opens and closes it.
    FileDescriptor slave(::open(node.data(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    termios2 settings{};
    if (!slave || ::ioctl(slave.get(), TCGETS2, &settings) != 0) return system_failure("cannot open a pseudo-terminal");
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    if (::ioctl(slave.get(), TCSETS2, &settings) != 0) return system_failure("cannot set up a pseudo-terminal");
    if (::symlink(node.data(), link_.c_str()) != 0) return system_failure("cannot create " + sim::quoted(location()));
    node_ = node.data();
    master_ = std::move(master);
    slave_ = std::move(slave);
    return {};
  }

  void unplug() override {
    if (master_) ::unlink(link_.c_str());
    slave_ = {};
    master_ = {};
  }

  void watch(std::vector<pollfd>& descriptors) const override { descriptors.push_back({master_.get(), POLLIN, 0}); }

  Bytes receive() override {
    Bytes bytes(kLargestRead);
    bytes.resize(std::max<ssize_t>(::read(master_.get(), bytes.data(), bytes.size()), 0));
    return bytes;
  }

  void send(const Bytes& bytes) override {
    if (master_) std::ignore = ::write(master_.get(), bytes.data(), bytes.size());
  }

  [[nodiscard]] std::optional<int> baud() const override {
    termios2 settings{};
    if (::ioctl(master_.get(), TCGETS2, &settings) != 0) return std::nullopt;
    return static_cast<int>(settings.c_ospeed);
  }

  [[nodiscard]] std::string location() const override { return link_.string(); }

 private:
  std::filesystem::path link_;
  std::string node_;
  FileDescriptor master_;
  FileDescriptor slave_;
};

/// A serial device server: the line's bytes go to the connection that last sent any.
class TcpPort : public Port {
 public:
  explicit TcpPort(int number) : number_(static_cast<uint16_t>(number)) {}

  Outcome<> plug() override {
    if (listener_) return {};
    FileDescriptor listener(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(number_), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    const int yes = 1;
    if (!listener || ::setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        ::setsockopt(listener.get(), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes) != 0 ||
        ::bind(listener.get(), generic, size) != 0 || ::listen(listener.get(), 16) != 0 ||
        ::getsockname(listener.get(), generic, &size) != 0) {
      return system_failure("cannot listen on " + location());
    }
    number_ = ntohs(address.sin_port);
    listener_ = std::move(listener);
    return {};
  }

  void unplug() override {
    listener_ = {};
    clients_.clear();
  }

  Outcome<> go_silent() override {
    for (Client& client : clients_) client.silent = true;
    return {};
  }

  void watch(std::vector<pollfd>& descriptors) const override {
    descriptors.push_back({listener_.get(), POLLIN, 0});
    for (const Client& client : clients_) descriptors.push_back({client.socket.get(), POLLIN, 0});
  }

  Bytes receive() override {
    if (FileDescriptor accepted{::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)}) {
      clients_.push_back({std::move(accepted)});
      ++connections;
    }
    Bytes bytes(kLargestRead);
    for (auto client = clients_.begin(); client != clients_.end();) {
      const ssize_t count = ::read(client->socket.get(), bytes.data(), bytes.size());
      if (count > 0 && gets_through(*client)) {
        clients_.splice(clients_.begin(), clients_, client);
        bytes.resize(count);
        return bytes;
      }
      client = count == 0 || (count < 0 && errno != EAGAIN) ? clients_.erase(client) : std::next(client);
    }
    return {};
  }

  void send(const Bytes& bytes) override {
    if (clients_.empty() || clients_.front().silent) return;
    ::send(clients_.front().socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }

  void end_reply() override {
    if (habits.closes_after_reply && !clients_.empty()) clients_.pop_front();
  }

  [[nodiscard]] bool is_tcp() const override { return true; }
  [[nodiscard]] std::string location() const override { return "127.0.0.1:" + std::to_string(number_); }

 private:
  struct Client {
    FileDescriptor socket;
    bool silent = false;
    bool has_sent = false;
    Time used_at = Time::clock::now();
  };

  bool gets_through(Client& client) const {
    const Time now = Time::clock::now();
    const Span idle = now - std::exchange(client.used_at, now);
    if (habits.forgets_after > 0s && idle > habits.forgets_after) client.silent = true;
    return (std::exchange(client.has_sent, true) || !habits.loses_first_request) && !client.silent;
  }

  uint16_t number_;
  FileDescriptor listener_;
  /// The one that sent last comes first.
  std::list<Client> clients_;
};

}  // namespace

std::unique_ptr<Port> make_terminal_port(std::filesystem::path link) {
  return std::make_unique<TerminalPort>(std::move(link));
}

std::unique_ptr<Port> make_tcp_port(int number) { return std::make_unique<TcpPort>(number); }

tl::unexpected<std::string> system_failure(const std::string& what) {
  return failure(what + ": " + std::generic_category().message(errno));
}

}  // namespace penstock::sim
