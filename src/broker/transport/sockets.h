// A name's addresses, and the sockets of this process.
#pragma once

#include <map>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "model/endpoint.h"
#include "model/file_descriptor.h"

namespace penstock {

/// Waits for the name server. The hosts are numeric, those of IPv4 first. The error is the resolver's.
tl::expected<std::vector<HostPort>, std::string> addresses_of(const HostPort& name);

/// The socket does not block, and its connect is under way.
tl::expected<FileDescriptor, std::string> begin_connect(const HostPort& numeric);

struct LoopbackListener {
  /// Takes any free port of 127.0.0.1. Throws std::runtime_error.
  LoopbackListener();
  /// None unless the caller is this very process.
  [[nodiscard]] FileDescriptor accept_own() const;

  FileDescriptor socket;
  int port = 0;
};

/// Those of this process that are connected to `peer_port`.
std::map<int, int> sockets_by_local_port(int peer_port);
int local_port_of(int socket);

/// Nagle's algorithm holds a message back for up to 45 ms.
void send_at_once(const FileDescriptor& socket);
/// While `hold`, only full segments leave, or one that has waited for 200 ms.
void hold_back_small_segments(const FileDescriptor& socket, bool hold);
/// Else the kernel would go on sending what was given up.
void reset_on_close(const FileDescriptor& socket);

}  // namespace penstock
