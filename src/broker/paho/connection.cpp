#include "broker/paho/connection.h"

#include <fmt/format.h>
#include <mqtt/async_client.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <mutex>

#include "broker/paho/pacemaker.h"
#include "broker/paho/sockets.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr int kAtLeastOnce = 1;
constexpr size_t kMostInFlight = 1024;
/// The fixed header, the topic's length, the packet id and the length of the properties.
constexpr size_t kPublishHeaderBytes = 10;
constexpr int kFirstFailureCode = 0x80;

bool refuses_login(int code) {
  return code == 4 || code == 5 || code == MQTTREASONCODE_BAD_USER_NAME_OR_PASSWORD ||
         code == MQTTREASONCODE_NOT_AUTHORIZED;
}

std::string describe_connack(int code) {
  if (refuses_login(code))
    return "it refused the user name or password (not authorized); check mqtt.username and the password";
  switch (code) {
    case 1:
    case MQTTREASONCODE_UNSUPPORTED_PROTOCOL_VERSION:
      return "it does not speak this version of MQTT; change mqtt.version";
    case 2:
    case MQTTREASONCODE_CLIENT_IDENTIFIER_NOT_VALID: return "it refused the client id, which comes from gateway.id";
    case 3: return "it says that it is unavailable";
    default: return fmt::format("it refused the connection ({})", reason_text(code));
  }
}

ConnectFailure describe_connect_error(const mqtt::exception& error, bool tls) {
  const std::string step = error.get_message();
  if (step == "CONNACK return code")
    return {.cause = describe_connack(error.get_return_code()),
            .login_refused = refuses_login(error.get_return_code())};
  if (step.empty() || step == "TCP/TLS connect failure") {
    return {"the connection was refused, or there is no route; is the broker running, at this address and port?", tls};
  }
  return {tls ? "it hung up without an answer; does it want a client certificate, or another mqtt.version?"
              : "it hung up without an answer; if this port speaks TLS, use mqtts://",
          tls};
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

std::string reason_text(int reason_code) {
  const char* text = MQTTReasonCode_toString(static_cast<MQTTReasonCodes>(reason_code & 0xFF));
  return text != nullptr ? lower_case(text) : fmt::format("code {}", reason_code);
}

class Connection::Client final : public mqtt::iaction_listener {
 public:
  Client(UplinkOptions options, BrokerUrl url, Events events)
      : options_(std::move(options)), url_(std::move(url)), events_(std::move(events)) {}

  tl::expected<void, ConnectFailure> open(const std::function<bool()>& cancelled) {
    start_pacemaker();
    // Paho looks the name up while it holds its one lock, and does not tell why that failed.
    if (std::string problem = lookup_problem(url_.address); !problem.empty()) {
      return tl::unexpected(ConnectFailure{std::move(problem)});
    }
    const ConnectFailure no_answer{"no answer in time; check the network, firewalls, and mqtt:// against mqtts://"};
    if (cancelled()) return tl::unexpected(no_answer);
    const Instant deadline = system_clock().now() + std::clamp<Duration>(options_.broker.keepalive * 2 / 3, 4s, 60s);
    const auto completes = [&](const mqtt::token_ptr& token) {
      while (!token->wait_for(5)) {
        if (cancelled() || system_clock().now() > deadline) return false;
        wake_paho_receiver();
        wake_paho_sender();
      }
      return true;
    };
    try {
      const SocketFinder finder(url_.address.port);
      make_client();
      const auto connected = paho_->connect(connect_options());
      if (!completes(connected)) return tl::unexpected(no_answer);
      if (is_v5() && take_keepalive(connected->get_connect_response().get_properties())) {
        // Paho passes over that property, and keeps to the keepalive with which it connected.
        close(true);
        return open(cancelled);
      }
      socket_ = finder.find_new();
      const int on = 1;
      // Paho leaves Nagle's algorithm on, which holds a message back for up to 45 ms.
      if (socket_) ::setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
      if (is_v5()) read_limits(connected->get_connect_response().get_properties());
      // One at a time: Paho crashes on several topics with options.
      for (const std::string& filter : options_.subscriptions) {
        if (!subscribe(filter, completes)) return tl::unexpected(no_answer);
      }
    } catch (const mqtt::exception& error) {
      return tl::unexpected(describe_connect_error(error, url_.tls));
    }
    return {};
  }

  void close(bool polite) {
    const std::scoped_lock lock(mutex_);
    if (socket_ && !polite) {
      // Paho's goodbye would cancel the will, and the kernel would go on sending what we have given up.
      const linger at_once{.l_onoff = 1, .l_linger = 0};
      ::setsockopt(socket_.get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
      ::shutdown(socket_.get(), SHUT_WR);
    }
    paho_.reset();
    socket_ = {};
    wake_paho_receiver();
  }

  void publish(const std::vector<Publish>& messages) {
    const std::scoped_lock lock(mutex_);
    if (!paho_) return;
    try {
      for (const auto& [ticket, topic, payload, retained] : messages) {
        if (topic->size() + payload->size() + kPublishHeaderBytes > largest_packet_) {
          events_.answered(ticket, MQTTREASONCODE_PACKET_TOO_LARGE, *topic);
          continue;
        }
        void* context = reinterpret_cast<void*>(uintptr_t{ticket});  // NOLINT(performance-no-int-to-ptr)
        paho_->publish(mqtt::message::create(topic, payload, kAtLeastOnce, retained), context, *this);
      }
    } catch (const mqtt::exception&) {
      note_loss();
    }
  }

  size_t most_in_flight = kMostInFlight;
  std::vector<std::string> refused_subscriptions;
  std::atomic<bool> lost = false;
  std::atomic<int> disconnect_reason = 0;

 private:
  [[nodiscard]] bool is_v5() const { return options_.broker.version == MqttVersion::v5; }
  [[nodiscard]] int version() const { return is_v5() ? MQTTVERSION_5 : MQTTVERSION_3_1_1; }

  void make_client() {
    mqtt::create_options creation(version());
    // The limit counts while connected too.
    creation.set_max_buffered_messages(2 * kMostInFlight);
    paho_ = std::make_unique<mqtt::async_client>((url_.tls ? "ssl://" : "tcp://") + authority_of(url_),
                                                 options_.client_id, creation, nullptr);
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
      connect.set_will(mqtt::will_options(options_.status_topic, options_.offline_payload, kAtLeastOnce, true));
    }
    if (!broker.username.empty()) connect.set_user_name(broker.username);
    if (!broker.password.empty()) connect.set_password(broker.password);
    if (!url_.tls) return connect;
    mqtt::ssl_options tls;
    tls.set_enable_server_cert_auth(true);
    // Without this any trusted certificate passes, whatever its name.
    tls.set_verify(true);
    if (!broker.ca_file.empty()) tls.set_trust_store(broker.ca_file);
    if (!broker.cert_file.empty()) tls.set_key_store(broker.cert_file);
    if (!broker.key_file.empty()) tls.set_private_key(broker.key_file);
    // With none OpenSSL would ask the terminal for the pass phrase of a key that has one.
    tls.set_private_key_password("none");
    connect.set_ssl(tls);
    return connect;
  }

  /// True if the broker wants to hear from us more often.
  bool take_keepalive(const mqtt::properties& properties) {
    const std::chrono::seconds wanted(number_in(properties, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE).value_or(0));
    std::chrono::seconds& ours = options_.broker.keepalive;
    if (wanted == 0s || (ours != 0s && ours <= wanted)) return false;
    ours = wanted;
    return true;
  }

  void read_limits(const mqtt::properties& properties) {
    // Past the broker's Receive Maximum Paho stalls for a second at a time.
    most_in_flight = std::clamp<size_t>(
        number_in(properties, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM).value_or(kMostInFlight), 1, kMostInFlight);
    largest_packet_ = number_in(properties, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE).value_or(SIZE_MAX);
  }

  /// A refusal is only noted: readings must go out even if commands cannot come in.
  bool subscribe(const std::string& filter, const std::function<bool(const mqtt::token_ptr&)>& completes) {
    const mqtt::subscribe_options retain_as_published(false, is_v5());
    const auto token = paho_->subscribe(filter, kAtLeastOnce, retain_as_published);
    try {
      return completes(token);
    } catch (const mqtt::exception& error) {
      if ((is_v5() ? error.get_reason_code() : error.get_return_code()) < kFirstFailureCode) throw;
      refused_subscriptions.push_back(filter);
      return true;
    }
  }

  void note_loss() {
    lost = true;
    events_.lost();
  }

  static uint32_t ticket_of(const mqtt::token& token) {
    return static_cast<uint32_t>(reinterpret_cast<uintptr_t>(token.get_user_context()));
  }

  void on_success(const mqtt::token& token) override { events_.answered(ticket_of(token), 0, {}); }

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
  size_t largest_packet_ = SIZE_MAX;
  FileDescriptor socket_;
  /// Keeps close() from destroying the client under publish().
  std::mutex mutex_;
  std::unique_ptr<mqtt::async_client> paho_;
};

Connection::Connection(const UplinkOptions& options, const BrokerUrl& url, Events events)
    : client_(std::make_unique<Client>(options, url, std::move(events))) {}

Connection::~Connection() = default;

tl::expected<void, ConnectFailure> Connection::open(const std::function<bool()>& cancelled) {
  return client_->open(cancelled);
}

void Connection::close(bool polite) { client_->close(polite); }
void Connection::publish(const std::vector<Publish>& messages) { client_->publish(messages); }
void Connection::keep_listening() { wake_paho_receiver(); }
void Connection::flush() { wake_paho_sender(); }
size_t Connection::most_in_flight() const { return client_->most_in_flight; }
bool Connection::is_lost() const { return client_->lost; }
int Connection::disconnect_reason() const { return client_->disconnect_reason; }
const std::vector<std::string>& Connection::refused_subscriptions() const { return client_->refused_subscriptions; }

}  // namespace penstock
