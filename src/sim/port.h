// Where a master reaches a line. No call blocks.
#pragma once

#include <poll.h>

#include <filesystem>
#include <memory>
#include <optional>

#include "sim/basics/basics.h"

namespace penstock::sim {

/// How a TCP line's server, or the network before it, misbehaves.
struct ServerHabits {
  bool loses_first_request = false;
  bool closes_after_reply = false;
  /// A connection that is idle for so long goes silent. Zero for never.
  Span forgets_after{};
};

class Port {
 public:
  virtual ~Port() = default;

  virtual Outcome<> plug() = 0;
  virtual void unplug() = 0;
  /// Leaves the present connections open, but for ever unanswered.
  virtual Outcome<> go_silent() { return failure("only a TCP line has connections"); }

  virtual void watch(std::vector<pollfd>& descriptors) const = 0;
  virtual Bytes receive() = 0;
  /// What the master does not take is lost, as on a wire.
  virtual void send(const Bytes& bytes) = 0;
  /// What was sent was the end of a reply.
  virtual void end_reply() {}

  /// As the master has set it, where that can be seen.
  [[nodiscard]] virtual std::optional<int> baud() const { return std::nullopt; }
  [[nodiscard]] virtual bool is_tcp() const { return false; }
  /// A path, or host:port.
  [[nodiscard]] virtual std::string location() const = 0;

  /// TCP connections accepted so far.
  int64_t connections = 0;
  ServerHabits habits;
};

/// Both begin unplugged.
std::unique_ptr<Port> make_terminal_port(std::filesystem::path link);
/// On loopback. Port 0 takes a free one, and keeps it from then on.
std::unique_ptr<Port> make_tcp_port(int number);

/// A failure that says `what`, and errno in words.
tl::unexpected<std::string> system_failure(const std::string& what);

}  // namespace penstock::sim
