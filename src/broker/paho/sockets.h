// What Paho does not tell of its socket and its name look-up.
#pragma once

#include <set>
#include <string>

#include "model/broker_settings.h"
#include "model/file_descriptor.h"

namespace penstock {

/// Waits for the name server. Returns why the name has no address, or nothing.
std::string lookup_problem(const HostPort& address);

/// Paho does not tell its socket, so it is found as the one that is new among those that lead to the broker's port.
class SocketFinder {
 public:
  explicit SocketFinder(int peer_port);
  /// A duplicate, which stays valid when Paho closes its own. None if there is not exactly one.
  [[nodiscard]] FileDescriptor find_new() const;

 private:
  int peer_port_;
  std::set<int> old_local_ports_;
};

}  // namespace penstock
