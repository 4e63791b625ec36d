#pragma once

#include <functional>
#include <memory>

#include "app/daemon/health_socket.h"
#include "model/endpoint.h"

namespace penstock {

/// Serves /metrics and /healthz. Both functions are called on its own threads.
class MetricsServer {
 public:
  /// Null when the address cannot be had.
  static std::unique_ptr<MetricsServer> listen(const HostPort& address, std::function<std::string()> metrics,
                                               std::function<HealthReport()> health);
  virtual ~MetricsServer() = default;
};

}  // namespace penstock
