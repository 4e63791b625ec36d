#include "web/web_listener.h"

#include <spdlog/spdlog.h>

#include "model/broker_settings.h"
#include "model/text.h"

namespace penstock {

void WebListener::want(const std::optional<HostPort>& address, const std::string& password) {
  if (address == address_ && password == password_) return;
  address_ = address;
  password_ = password;
  server_.reset();
  next_try_ = {};
}

void WebListener::tick() {
  constexpr Duration kListenRetry = 5s;
  const Instant now = system_clock().now();
  if (!address_ || server_ || now < next_try_) return;
  server_ = HttpServer::listen(*address_, password_, pages_);
  const std::string address = printable(authority_of(*address_));
  if (server_) {
    spdlog::info("{}: listening on {}", name_, address);
  } else if (next_try_ == Instant{}) {
    spdlog::error("{}: cannot listen on {}; is it in use, or not this machine's? Trying on", name_, address);
  }
  next_try_ = now + kListenRetry;
}

}  // namespace penstock
