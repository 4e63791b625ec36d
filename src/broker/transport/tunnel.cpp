#include "broker/transport/tunnel.h"

#include <fmt/format.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <array>

#include "model/text.h"

namespace penstock {
namespace {

/// An end is not read while so much waits for the other.
constexpr size_t kMostWaitingBytes = 64U << 10U;
constexpr Duration kTimeToDrain = 100ms;

std::string describe_no_connection(const std::string& reason, bool by_proxy) {
  return by_proxy ? fmt::format("the proxy cannot be reached ({}); check mqtt.proxy", reason)
                  : reason + "; is the broker running, at this address and port?";
}

/// Both return false once the connection has ended.
bool receive_into(std::string& bytes, const FileDescriptor& socket) {
  std::array<char, 16U << 10U> buffer;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t count = ::recv(socket.get(), buffer.data(), buffer.size(), 0);
  if (count > 0) bytes.append(buffer.data(), static_cast<size_t>(count));
  return count > 0 || (count < 0 && (errno == EAGAIN || errno == EINTR));
}

bool send_from(std::string& bytes, const FileDescriptor& socket) {
  if (bytes.empty() || !socket) return true;
  const ssize_t count = ::send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (count > 0) bytes.erase(0, static_cast<size_t>(count));
  return count >= 0 || errno == EAGAIN || errno == EINTR;
}

pollfd interest_in(int socket, bool reads, bool writes) {
  return {.fd = socket, .events = static_cast<short>((reads ? POLLIN : 0) | (writes ? POLLOUT : 0))};
}

bool has_news(const pollfd& polled) { return (polled.revents & ~POLLOUT) != 0; }

}  // namespace

tl::expected<std::unique_ptr<Tunnel>, std::string> Tunnel::open(const BrokerSettings& settings, const BrokerUrl& url,
                                                                const HostPort& first_hop) {
  std::vector<std::unique_ptr<Layer>> layers;
  if (settings.proxy) layers.push_back(make_proxy_layer(*settings.proxy, url.address));
  if (url.tls) {
    auto tls = make_tls_layer(settings.tls, url.address.host);
    if (!tls) return tl::unexpected(tls.error());
    layers.push_back(*std::move(tls));
  }
  if (!url.websocket_path.empty()) layers.push_back(make_websocket_layer(url));
  auto far = begin_connect(first_hop);
  if (!far) return tl::unexpected(describe_no_connection(far.error(), settings.proxy.has_value()));
  try {
    return std::unique_ptr<Tunnel>(new Tunnel(std::move(layers), *std::move(far), settings.proxy.has_value()));
  } catch (const std::runtime_error& error) {
    return tl::unexpected(fmt::format("this needs the loopback address 127.0.0.1, which fails: {}", error.what()));
  }
}

Tunnel::Tunnel(std::vector<std::unique_ptr<Layer>> layers, FileDescriptor far, bool by_proxy)
    : layers_(std::move(layers)),
      passages_(layers_.size() + 1),
      by_proxy_(by_proxy),
      far_(std::move(far)),
      stop_bell_(::eventfd(0, EFD_CLOEXEC)),
      state_{.problem = describe_no_connection("no answer in time", by_proxy)} {
  if (!stop_bell_) throw std::runtime_error(error_text(errno));
  send_at_once(far_);
  thread_ = std::thread(&Tunnel::run, this);
}

Tunnel::~Tunnel() {
  ::eventfd_write(stop_bell_.get(), 1);
  thread_.join();
  if (!near_ended_) reset_on_close(far_);
}

void Tunnel::drain() {
  std::unique_lock lock(mutex_);
  ending_.wait_for(lock, kTimeToDrain, [this] { return ended_; });
}

Tunnel::State Tunnel::state() const {
  const std::scoped_lock lock(mutex_);
  return state_;
}

void Tunnel::set_state(State state) {
  const std::scoped_lock lock(mutex_);
  state_ = std::move(state);
}

void Tunnel::run() {
  ::pthread_setname_np(::pthread_self(), "broker-tunnel");
  if (wait_for_connect() && pass_layers()) {
    while (carry()) {
    }
  }
  // The broker's last words, such as why it hangs up, are still of use.
  send_from(passages_.back().from_broker, near_);
  if (near_) ::shutdown(near_.get(), SHUT_WR);
  listener_.reset();
  const std::scoped_lock lock(mutex_);
  ended_ = true;
  ending_.notify_all();
}

bool Tunnel::wait_for_connect() {
  std::array polled{interest_in(stop_bell_.get(), true, false), interest_in(far_.get(), false, true)};
  while (::poll(polled.data(), polled.size(), -1) < 0 && errno == EINTR) {
  }
  if (has_news(polled[0])) return false;
  int error = 0;
  socklen_t length = sizeof error;
  ::getsockopt(far_.get(), SOL_SOCKET, SO_ERROR, &error, &length);
  if (error != 0) set_state({.problem = describe_no_connection(error_text(error), by_proxy_)});
  return error == 0;
}

/// One round of waiting and moving bytes. False at the end.
bool Tunnel::carry() {
  Passage& wire = passages_.front();
  Passage& plain = passages_.back();
  const int near = listener_ ? listener_->socket.get() : near_ended_ ? -1 : near_.get();
  std::array polled{interest_in(stop_bell_.get(), true, false),
                    interest_in(far_.get(), plain.from_broker.size() < kMostWaitingBytes, !wire.to_broker.empty()),
                    interest_in(near, wire.to_broker.size() + plain.to_broker.size() < kMostWaitingBytes,
                                near_ && !plain.from_broker.empty())};
  if (::poll(polled.data(), polled.size(), -1) < 0) return errno == EINTR;
  if (has_news(polled[0])) return false;
  if (has_news(polled[1]) && !receive_into(wire.from_broker, far_)) return false;
  if (has_news(polled[2]) && listener_) {
    // Whoever got in here would speak to the broker with our certificate.
    near_ = listener_->accept_own();
    if (near_) listener_.reset();
  } else if (has_news(polled[2])) {
    near_ended_ = !receive_into(plain.to_broker, near_);
  }
  if (!pass_layers()) {
    send_from(wire.to_broker, far_);
    return false;
  }
  // After a failed send the next read tells more.
  if (!send_from(wire.to_broker, far_)) wire.to_broker.clear();
  if (!send_from(plain.from_broker, near_)) plain.from_broker.clear();
  return !near_ended_ || !wire.to_broker.empty();
}

bool Tunnel::pass_layers() {
  // Upward for what came in, and then downward for what goes out.
  std::optional<std::string> failure;
  const auto pass = [&](size_t index) {
    const auto passed = layers_[index]->pass(passages_[index], passages_[index + 1]);
    if (!passed && !failure) failure = passed.error();
  };
  for (size_t index = 0; index < layers_.size(); ++index) pass(index);
  for (size_t above = layers_.size(); above > 1 && !failure; --above) pass(above - 2);
  std::string problem = failure.value_or("");
  for (const auto& layer : layers_) {
    if (problem.empty()) problem = layer->unanswered();
  }
  if (problem.empty()) has_carried_ = true;
  set_state({.reached = true, .problem = std::move(problem)});
  return !failure;
}

}  // namespace penstock
