// Carries the plain bytes of the MQTT library, which calls on a loopback port, through the layers to the broker.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "broker/transport/layer.h"
#include "broker/transport/sockets.h"

namespace penstock {

class Tunnel {
 public:
  static bool is_needed(const BrokerSettings& settings, const BrokerUrl& url) {
    return url.tls || !url.websocket_path.empty() || settings.proxy;
  }

  /// `first_hop` is an address of the proxy if there is one, and else of the broker.
  static tl::expected<std::unique_ptr<Tunnel>, std::string> open(const BrokerSettings& settings, const BrokerUrl& url,
                                                                 const HostPort& first_hop);
  /// Resets the connection, with whatever was not sent.
  ~Tunnel();

  [[nodiscard]] int port() const { return port_; }
  /// Once the library has closed its end: gives its last bytes a moment to leave.
  void drain();

  struct State {
    /// Something answered at the first hop.
    bool reached = false;
    /// Why it broke, or else the handshake that is still unanswered, with the remedy. Empty if there is neither.
    std::string problem;
  };
  [[nodiscard]] State state() const;
  /// Its handshakes were all answered, so the library's bytes may have reached the broker.
  [[nodiscard]] bool has_carried() const { return has_carried_; }

 private:
  /// The lowest layer is the first. There may be none.
  Tunnel(std::vector<std::unique_ptr<Layer>> layers, FileDescriptor far, bool by_proxy);
  void run();
  bool wait_for_connect();
  bool carry();
  bool pass_layers();
  void set_state(State state);

  std::vector<std::unique_ptr<Layer>> layers_;
  /// Below each layer, and above the last.
  std::vector<Passage> passages_;
  std::optional<LoopbackListener> listener_{std::in_place};
  const int port_ = listener_->port;
  const bool by_proxy_;
  FileDescriptor near_;
  FileDescriptor far_;
  FileDescriptor stop_bell_;
  bool near_ended_ = false;
  std::atomic<bool> has_carried_ = false;

  mutable std::mutex mutex_;
  std::condition_variable ending_;
  State state_;
  bool ended_ = false;
  std::thread thread_;
};

}  // namespace penstock
