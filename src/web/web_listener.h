// An HTTP server that follows the bus map, and keeps trying an address that it cannot have yet.
#pragma once

#include "model/time.h"
#include "web/http_server.h"

namespace penstock {

class WebListener {
 public:
  /// `name` begins its lines in the log.
  WebListener(std::string name, HttpServer::Pages pages) : name_(std::move(name)), pages_(std::move(pages)) {}

  /// With no address it stops.
  void want(const std::optional<HostPort>& address, const std::string& password = {});
  void tick();

 private:
  std::string name_;
  HttpServer::Pages pages_;
  std::optional<HostPort> address_;
  std::string password_;
  Instant next_try_{};
  std::unique_ptr<HttpServer> server_;
};

}  // namespace penstock
