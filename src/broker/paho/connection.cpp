#include "broker/paho/connection.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <mqtt/async_client.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdlib>
#include <mutex>

#include "broker/paho/connect_failure.h"
#include "broker/paho/pacemaker.h"
#include "broker/transport/tunnel.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr size_t kMostInFlight = 1024;
/// The fixed header, the topic's length, the packet id and the length of the properties.
constexpr size_t kPublishHeaderBytes = 10;
/// For fewer messages, packing them into full segments costs more than it saves.
constexpr size_t kFewestToPack = 8;
constexpr int kFirstFailureCode = 0x80;

/// Paho does not tell its socket, so it is the one that is new among those that lead to the port. This is a duplicate,
/// which stays valid when Paho closes its own. None if there is not exactly one.
std::shared_ptr<const FileDescriptor> find_new_socket(int peer_port, const std::map<int, int>& before) {
  auto sockets = sockets_by_local_port(peer_port);
  std::erase_if(sockets, [&before](const auto& socket) { return before.contains(socket.first); });
  // A second connection may have come up meanwhile. Its socket is a tunnel's, which unlike Paho's is closed on exec.
  if (sockets.size() > 1)
    std::erase_if(sockets, [](const auto& socket) { return ::fcntl(socket.second, F_GETFD) != 0; });
  if (sockets.size() != 1) return {};
  FileDescriptor copy(::fcntl(sockets.begin()->second, F_DUPFD_CLOEXEC, 0));
  // Paho may have closed it just now, and its number may be another's already.
  if (local_port_of(copy.get()) != sockets.begin()->first) return {};
  return std::make_shared<const FileDescriptor>(std::move(copy));
}

std::optional<size_t> number_in(const mqtt::properties& properties, MQTTPropertyCodes code) {
  MQTTProperties list = properties.c_struct();
  if (MQTTProperties_hasProperty(&list, code) == 0) return std::nullopt;
  return static_cast<uint32_t>(MQTTProperties_getNumericValue(&list, code));
}

}  // namespace

void ignore_web_proxies() {
  // Paho would tunnel through a proxy that was set for the web, even to this machine, and has no switch for that.
  for (const char* variable : {"http_proxy", "https_proxy"}) ::unsetenv(variable);  // NOLINT(concurrency-mt-unsafe)
}

std::string reason_text(int reason_code) { return describe_reason_code(reason_code); }

std::string describe_hang_up(int reason_code) {
  return reason_code != 0 ? reason_text(reason_code) : "it was closed, or missed its keepalive";
}

class Connection::Client final : public mqtt::iaction_listener {
 public:
  Client(UplinkOptions options, BrokerUrl url, Events events, std::optional<Second> second)
      : options_(std::move(options)), url_(std::move(url)), events_(std::move(events)), second_(std::move(second)) {}

  tl::expected<void, ConnectFailure> open(const Cancelled& cancelled) {
    start_pacemaker();
    // Paho would look the name up while it holds its one lock, and try only the first address.
    const auto& proxy = settings().proxy;
    const auto addresses = addresses_of(proxy ? proxy->address : url_.address);
    if (!addresses) {
      return tl::unexpected(
          ConnectFailure{fmt::format("{} name does not resolve ({}); check mqtt.{} and DNS",
                                     proxy ? "the proxy's" : "its", addresses.error(), proxy ? "proxy" : "url")});
    }
    ConnectFailure furthest{.kind = ConnectFailure::Kind::unreached};
    for (const HostPort& address : *addresses) {
      if (cancelled()) break;
      const auto opened = open_at(address, cancelled);
      if (opened) return {};
      close(false);
      if (furthest.cause.empty() || opened.error().kind > furthest.kind) furthest = opened.error();
    }
    return tl::unexpected(furthest);
  }

  Subscribed subscribe(const std::string& filter, const Cancelled& cancelled) {
    // One at a time: Paho crashes on several topics with options.
    const mqtt::subscribe_options retain_as_published(false, is_v5());
    try {
      if (completes(paho_->subscribe(filter, qos(), retain_as_published), cancelled)) return Subscribed::granted;
    } catch (const mqtt::exception& error) {
      if ((is_v5() ? error.get_reason_code() : error.get_return_code()) < kFirstFailureCode) note_loss();
    }
    return lost ? Subscribed::hung_up : Subscribed::refused;
  }

  void unsubscribe(const std::string& filter, const Cancelled& cancelled) {
    try {
      completes(paho_->unsubscribe(filter), cancelled);
    } catch (const mqtt::exception& error) {
      spdlog::debug("cannot unsubscribe from {}: {}", printable(filter), error.what());
    }
  }

  bool confirm(const std::string& unused_filter, Duration patience, const Cancelled& cancelled) {
    try {
      return completes(paho_->unsubscribe(unused_filter), cancelled, patience);
    } catch (const mqtt::exception& error) {
      // Paho takes these answers of an MQTT 5 broker for failures.
      const int reason = error.get_reason_code();
      if (is_v5() && (reason == MQTTREASONCODE_NO_SUBSCRIPTION_FOUND || reason == MQTTREASONCODE_NOT_AUTHORIZED))
        return true;
      note_loss();
      return false;
    }
  }

  void close(bool polite) {
    const std::scoped_lock lock(mutex_);
    // Paho's goodbye would cancel the will.
    if (!polite) tunnel_.reset();
    if (socket_ && !polite) {
      reset_on_close(*socket_);
      ::shutdown(socket_->get(), SHUT_WR);
    }
    paho_.reset();
    socket_ = {};
    if (tunnel_) tunnel_->drain();
    tunnel_.reset();
    wake_paho_receiver();
  }

  void publish(const std::vector<Publish>& messages) {
    const std::scoped_lock lock(mutex_);
    if (!paho_) return;
    if (!socket_ || messages.size() < kFewestToPack) return hand_over(messages);
    run_on_paho_sender([&] {
      // Paho writes each message by itself, which would make each a TCP segment.
      hold_back_small_segments(*socket_, true);
      hand_over(messages);
      when_paho_has_written([weak = std::weak_ptr(socket_)] {
        if (const auto socket = weak.lock()) hold_back_small_segments(*socket, false);
      });
    });
  }

  void publish_unanswered(const std::string& topic, const std::string& payload) {
    const std::scoped_lock lock(mutex_);
    // After a gap, nothing more may pass for having been sent.
    if (!paho_ || lost) return;
    try {
      paho_->publish(mqtt::message::create(topic, payload, 0, false));
    } catch (const mqtt::exception&) {
      note_loss();
    }
  }

  [[nodiscard]] const BrokerSettings& settings() const { return options_.broker; }

  LinkLimits limits;
  std::atomic<bool> lost = false;
  std::atomic<int> disconnect_reason = 0;

 private:
  [[nodiscard]] bool is_v5() const { return settings().version == MqttVersion::v5; }
  [[nodiscard]] int version() const { return is_v5() ? MQTTVERSION_5 : MQTTVERSION_3_1_1; }
  [[nodiscard]] int qos() const { return static_cast<int>(settings().qos); }

  void hand_over(const std::vector<Publish>& messages) {
    try {
      for (const auto& [ticket, topic, payload, retained] : messages) {
        if (topic->size() + payload->size() > limits.largest_message) {
          events_.answered(ticket, MQTTREASONCODE_PACKET_TOO_LARGE, *topic);
          continue;
        }
        void* context = reinterpret_cast<void*>(uintptr_t{ticket});  // NOLINT(performance-no-int-to-ptr)
        paho_->publish(mqtt::message::create(topic, payload, qos(), retained && settings().retain), context, *this);
      }
    } catch (const mqtt::exception&) {
      note_loss();
    }
  }

  bool completes(const mqtt::token_ptr& token, const Cancelled& cancelled) const {
    return completes(token, cancelled, std::clamp<Duration>(settings().keepalive * 2 / 3, 4s, 60s));
  }

  bool completes(const mqtt::token_ptr& token, const Cancelled& cancelled, Duration patience) const {
    const Instant deadline = system_clock().now() + patience;
    while (!token->wait_for(5)) {
      if (cancelled() || lost || system_clock().now() > deadline) return false;
      wake_paho_receiver();
      wake_paho_sender();
    }
    return true;
  }

  /// Connects again for as long as the broker's answer changes the settings.
  tl::expected<void, ConnectFailure> open_at(const HostPort& address, const Cancelled& cancelled) {
    lost = false;
    disconnect_reason = 0;
    if (second_) options_.offline_payload = second_->will_payload();
    // Else find_new_socket() could not tell the two connections apart.
    if (second_ || Tunnel::is_needed(settings(), url_)) {
      auto tunnel = Tunnel::open(settings(), url_, address);
      if (!tunnel) return tl::unexpected(ConnectFailure{tunnel.error(), ConnectFailure::Kind::unreached});
      tunnel_ = *std::move(tunnel);
    }
    const HostPort first_hop = tunnel_ ? HostPort{"127.0.0.1", tunnel_->port()} : address;
    try {
      const auto sockets_before = sockets_by_local_port(first_hop.port);
      make_client(first_hop);
      const auto connected = paho_->connect(connect_options());
      const bool answered = completes(connected, cancelled);
      count_will();
      if (!answered)
        return explained({"no answer in time; check the network, firewalls, and mqtt:// against mqtts://"});
      const mqtt::properties offer = is_v5() ? connected->get_connect_response().get_properties() : mqtt::properties();
      if (!take_keepalive(offer)) {
        socket_ = find_new_socket(first_hop.port, sockets_before);
        if (socket_) send_at_once(*socket_);
        take_limits(offer);
        return {};
      }
    } catch (const mqtt::exception& error) {
      count_will();
      if (!weaken_will(connack_code_of(error))) return explained(describe_connect_error(error, url_));
    }
    close(!second_);
    return open_at(address, cancelled);
  }

  void count_will() const {
    if (second_ && tunnel_->has_carried()) second_->will_was_sent();
  }

  /// Paho sees only the near end of a tunnel.
  [[nodiscard]] tl::unexpected<ConnectFailure> explained(ConnectFailure failure) const {
    const Tunnel::State state = tunnel_ ? tunnel_->state() : Tunnel::State{};
    if (state.problem.empty()) return tl::unexpected(std::move(failure));
    return tl::unexpected(
        ConnectFailure{state.problem, state.reached ? ConnectFailure::Kind::other : ConnectFailure::Kind::unreached});
  }

  void make_client(const HostPort& address) {
    mqtt::create_options creation(version());
    // The limit counts while connected too.
    creation.set_max_buffered_messages(2 * kMostInFlight);
    paho_ =
        std::make_unique<mqtt::async_client>("tcp://" + authority_of(address), settings().client_id, creation, nullptr);
    paho_->set_connection_lost_handler([this](const std::string&) { note_loss(); });
    paho_->set_disconnected_handler([this](const mqtt::properties&, mqtt::ReasonCode reason) {
      disconnect_reason = reason;
      note_loss();
    });
    paho_->set_message_callback([this](const mqtt::const_message_ptr& message) {
      events_.received(
          {message->get_topic(), message->get_payload().substr(0, options_.longest_incoming), message->is_retained()});
    });
  }

  [[nodiscard]] mqtt::connect_options connect_options() const {
    const BrokerSettings& broker = options_.broker;
    mqtt::connect_options connect;
    connect.set_mqtt_version(version());
    // A session that the broker kept would hand us commands from while we were away.
    connect.set_clean_session(!is_v5());
    connect.set_clean_start(is_v5());
    connect.set_keep_alive_interval(broker.keepalive);
    connect.set_connect_timeout(2min);
    if (!options_.status_topic.empty()) {
      connect.set_will(mqtt::will_options(options_.status_topic, options_.offline_payload, qos(), broker.retain));
    }
    if (!broker.username.empty()) connect.set_user_name(broker.username);
    if (!broker.password.empty()) connect.set_password(broker.password);
    return connect;
  }

  /// True if the broker has refused the last will for something that we can do without.
  bool weaken_will(int connack_code) {
    if (connack_code == MQTTREASONCODE_RETAIN_NOT_SUPPORTED) return std::exchange(options_.broker.retain, false);
    return connack_code == MQTTREASONCODE_QOS_NOT_SUPPORTED &&
           std::exchange(options_.broker.qos, Qos::at_most_once) != Qos::at_most_once;
  }

  /// True if the broker wants to hear from us more often. Paho keeps to the keepalive with which it connected.
  bool take_keepalive(const mqtt::properties& properties) {
    const std::chrono::seconds wanted(number_in(properties, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE).value_or(0));
    std::chrono::seconds& ours = options_.broker.keepalive;
    if (wanted == 0s || (ours != 0s && ours <= wanted)) return false;
    ours = wanted;
    return true;
  }

  /// Paho passes over all of these.
  void take_limits(const mqtt::properties& properties) {
    if (number_in(properties, MQTTPROPERTY_CODE_RETAIN_AVAILABLE) == 0) options_.broker.retain = false;
    if (number_in(properties, MQTTPROPERTY_CODE_MAXIMUM_QOS) == 0) options_.broker.qos = Qos::at_most_once;
    const size_t largest_packet = number_in(properties, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE).value_or(SIZE_MAX);
    limits.largest_message = largest_packet - std::min(largest_packet, kPublishHeaderBytes);
    limits.messages_per_second = settings().max_messages_per_second;
    // Past the broker's Receive Maximum Paho stalls for a second at a time. A broker that limits the rate also takes
    // no more than a second's worth at once.
    const size_t brokers_most = number_in(properties, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM).value_or(SIZE_MAX);
    const size_t most = std::min(brokers_most, static_cast<size_t>(limits.messages_per_second.value_or(INT_MAX)));
    limits.broker_counts_flights = brokers_most <= kMostInFlight;
    limits.most_in_flight = std::clamp<size_t>(most, 1, kMostInFlight);
  }

  void note_loss() {
    lost = true;
    events_.lost();
  }

  static uint32_t ticket_of(const mqtt::token& token) {
    return static_cast<uint32_t>(reinterpret_cast<uintptr_t>(token.get_user_context()));
  }

  void on_success(const mqtt::token& token) override {
    if (qos() > 0) note_paho_received();
    events_.answered(ticket_of(token), 0, {});
  }

  void on_failure(const mqtt::token& token) override {
    const auto* delivery = dynamic_cast<const mqtt::delivery_token*>(&token);
    if (is_v5() && token.get_reason_code() >= kFirstFailureCode && delivery != nullptr) {
      events_.answered(ticket_of(token), token.get_reason_code(), delivery->get_message()->get_topic());
    } else {
      note_loss();
    }
  }

  UplinkOptions options_;
  const BrokerUrl url_;
  const Events events_;
  const std::optional<Second> second_;
  std::unique_ptr<Tunnel> tunnel_;
  std::shared_ptr<const FileDescriptor> socket_;
  /// Keeps close() from destroying the client under publish().
  std::mutex mutex_;
  std::unique_ptr<mqtt::async_client> paho_;
};

Connection::Connection(const UplinkOptions& options, const BrokerUrl& url, Events events, std::optional<Second> second)
    : client_(std::make_unique<Client>(options, url, std::move(events), std::move(second))) {}

Connection::~Connection() = default;

tl::expected<void, ConnectFailure> Connection::open(const Cancelled& cancelled) { return client_->open(cancelled); }

Connection::Subscribed Connection::subscribe(const std::string& filter, const Cancelled& cancelled) {
  return client_->subscribe(filter, cancelled);
}

void Connection::unsubscribe(const std::string& filter, const Cancelled& cancelled) {
  client_->unsubscribe(filter, cancelled);
}
bool Connection::confirm(const std::string& unused_filter, Duration patience, const Cancelled& cancelled) {
  return client_->confirm(unused_filter, patience, cancelled) && !client_->lost;
}
void Connection::publish_unanswered(const std::string& topic, const std::string& payload) {
  client_->publish_unanswered(topic, payload);
}
void Connection::close(bool polite) { client_->close(polite); }
void Connection::publish(const std::vector<Publish>& messages) { client_->publish(messages); }
void Connection::keep_listening() { wake_paho_receiver(); }
Instant Connection::next_pulse() { return paho_receiver_needs_waking_at(); }
void Connection::flush() { wake_paho_sender(); }
LinkLimits Connection::limits() const { return client_->limits; }
const BrokerSettings& Connection::settings_in_force() const { return client_->settings(); }
bool Connection::is_lost() const { return client_->lost; }
int Connection::disconnect_reason() const { return client_->disconnect_reason; }

}  // namespace penstock
