#pragma once

#include <functional>
#include <list>
#include <memory>
#include <thread>

#include "daemon/health_socket.h"
#include "model/endpoint.h"

namespace penstock {

/// Serves /metrics and /healthz, one request for each connection. Debian's HTTP libraries start OpenSSL when they
/// load, which would cost every gateway 3 MiB, with metrics or without.
class MetricsServer {
 public:
  /// Both are called on the server's thread.
  struct Pages {
    std::function<std::string()> metrics;
    std::function<HealthReport()> health;
  };
  /// Null when the address cannot be had.
  static std::unique_ptr<MetricsServer> listen(const HostPort& address, Pages pages);

  MetricsServer(FileDescriptor listener, Pages pages);
  ~MetricsServer();

 private:
  struct Visitor {
    FileDescriptor socket;
    Instant leave_by;
    std::string request;
    std::string unsent;
  };
  void serve();
  /// False when the connection is done with.
  bool attend(Visitor& visitor) const;
  [[nodiscard]] std::string respond(std::string_view request) const;

  FileDescriptor listener_;
  Pages pages_;
  std::list<Visitor> visitors_;
  std::thread thread_;
};

}  // namespace penstock
