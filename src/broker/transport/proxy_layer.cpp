#include <fmt/format.h>

#include <utility>

#include "broker/transport/http_head.h"
#include "broker/transport/layer.h"

namespace penstock {
namespace {

class ProxyLayer final : public Layer {
 public:
  ProxyLayer(const WebProxy& proxy, const HostPort& broker)
      : request_(fmt::format("CONNECT {0} HTTP/1.1\r\nHost: {0}\r\n{1}\r\n", authority_of(broker),
                             proxy.login.empty() ? "" : "Proxy-Authorization: Basic " + base64(proxy.login) + "\r\n")) {
  }

  Passed pass(Passage& below, Passage& above) override {
    below.to_broker += std::exchange(request_, {});
    if (!open_) {
      const auto reply = HttpHead::take_from(below.from_broker);
      if (!reply) return {};
      if (reply->status / 100 != 2)
        return tl::unexpected(fmt::format("the proxy answered {}; {}", reply->summary(), remedy(reply->status)));
      open_ = true;
    }
    below.to_broker += std::exchange(above.to_broker, {});
    above.from_broker += std::exchange(below.from_broker, {});
    return {};
  }

  [[nodiscard]] std::string unanswered() const override {
    return open_ ? "" : "the proxy did not answer; is mqtt.proxy the address of an HTTP proxy?";
  }

 private:
  static std::string_view remedy(int status) {
    if (status == 401 || status == 407)
      return "it needs the right login in mqtt.proxy, like http://user:password@host:3128";
    return status >= 500 ? "can it reach the broker?" : "it must allow CONNECT to the broker's host and port";
  }

  std::string request_;
  bool open_ = false;
};

}  // namespace

std::unique_ptr<Layer> make_proxy_layer(const WebProxy& proxy, const HostPort& broker) {
  return std::make_unique<ProxyLayer>(proxy, broker);
}

}  // namespace penstock
