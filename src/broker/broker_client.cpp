#include "broker/broker_client.h"

#include <fmt/format.h>

#include <condition_variable>
#include <mutex>
#include <random>

#include "broker/paho/connection.h"
#include "model/text.h"

namespace penstock {

class BrokerClient::Session {
 public:
  Session(UplinkOptions options, std::function<void()> on_event)
      : options_(std::move(options)), on_event_(std::move(on_event)) {}

  void run() {
    for (Duration pause = kShortestPause; !is_stopping(); pause = std::min(pause * 2, kLongestPause)) {
      std::vector<std::string> problems;
      for (const BrokerUrl& url : options_.broker.urls) {
        const auto used = use(url);
        if (used) {
          problems = {"lost the connection to the broker " + to_string(url)};
          pause = kShortestPause;
          break;
        }
        problems.push_back(fmt::format("cannot connect to the broker {}: {}", to_string(url), used.error()));
      }
      add({Event::Kind::away, fmt::to_string(fmt::join(problems, "; "))});
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, pause, [this] { return stopping_; });
    }
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

  /// Returns whether run() has ended. It may hang in a name lookup.
  bool stop() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
    return changed_.wait_for(lock, 2s, [this] { return ended_; });
  }

  std::vector<Event> take() {
    const std::scoped_lock lock(mutex_);
    queued_bytes_ = 0;
    return std::exchange(events_, {});
  }

  void fetch_retained(std::vector<std::string> topics) {
    const std::scoped_lock lock(mutex_);
    to_fetch_ = std::move(topics);
    changed_.notify_all();
  }

  void publish(std::string topic, std::string payload) {
    std::unique_lock lock(mutex_);
    const auto connection = connection_;
    lock.unlock();
    if (connection) connection->publish({{0, share(std::move(topic)), share(std::move(payload))}});
  }

 private:
  static constexpr Duration kShortestPause = 250ms;
  static constexpr Duration kLongestPause = 3s;
  static constexpr size_t kMostQueuedBytes = size_t{32} << 20;

  bool is_stopping() {
    const std::scoped_lock lock(mutex_);
    return stopping_;
  }

  void add(Event event) {
    const std::scoped_lock lock(mutex_);
    if (stopping_ || (event.kind == Event::Kind::message && queued_bytes_ > kMostQueuedBytes)) return;
    queued_bytes_ += sizeof event + event.message.topic.size() + event.message.payload.size();
    events_.push_back(std::move(event));
    on_event_();
  }

  void add_refusal(std::string_view what, const std::string& topic) {
    add({Event::Kind::refused, fmt::format("the broker refused {} {}; check its ACL", what, printable(topic))});
  }

  /// Connects, and stays until the connection ends.
  tl::expected<void, std::string> use(const BrokerUrl& url) {
    if (is_stopping()) return {};
    const auto answered = [this](uint32_t /*ticket*/, int refusal, const std::string& topic) {
      if (refusal != 0) add_refusal("the message on", topic);
    };
    const auto received = [this](Incoming message) {
      // With retain off, any such is from before, and out of date.
      if (options_.broker.retain || !message.retained) add({.message = std::move(message)});
    };
    const auto connection = std::make_shared<Connection>(
        options_, url, Connection::Events{answered, received, [this] { changed_.notify_all(); }});
    if (const auto opened = connection->open(cancelled_); !opened) return tl::unexpected(opened.error().cause);
    for (const std::string& filter : options_.subscriptions) {
      const Connection::Subscribed answer = connection->subscribe(filter, cancelled_);
      if (answer == Connection::Subscribed::refused) add_refusal("the subscription to", filter);
      if (answer != Connection::Subscribed::hung_up) continue;
      connection->close(false);
      return tl::unexpected(fmt::format("it hung up on the subscription to {}; check its ACL", printable(filter)));
    }
    set_connection(connection);
    add({.kind = Event::Kind::connected, .text = to_string(url), .retains = connection->settings_in_force().retain});
    stay(*connection);
    set_connection(nullptr);
    connection->close(!connection->is_lost());
    return {};
  }

  void stay(Connection& connection) {
    for (bool over = false; !over; Connection::keep_listening()) {
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, 500ms, [&] { return stopping_ || connection.is_lost() || !to_fetch_.empty(); });
      over = stopping_ || connection.is_lost();
      const std::vector<std::string> topics = std::exchange(to_fetch_, {});
      lock.unlock();
      // Brokers limit the number of subscriptions, and some send a message once for each that matches.
      for (const std::string& topic : topics) {
        if (is_stopping() || connection.subscribe(topic, cancelled_) != Connection::Subscribed::granted) break;
        connection.unsubscribe(topic, cancelled_);
      }
    }
  }

  void set_connection(std::shared_ptr<Connection> connection) {
    const std::scoped_lock lock(mutex_);
    connection_ = std::move(connection);
  }

  const UplinkOptions options_;
  const std::function<void()> on_event_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<Connection> connection_;
  const Connection::Cancelled cancelled_ = [this] { return is_stopping(); };
  std::vector<std::string> to_fetch_;
  std::vector<Event> events_;
  size_t queued_bytes_ = 0;
  bool stopping_ = false;
  bool ended_ = false;
};

BrokerClient::BrokerClient(BrokerSettings broker, std::vector<std::string> subscriptions,
                           std::function<void()> on_event) {
  // No gateway's id has this form, and every broker takes 23 bytes.
  broker.client_id = "pstkcli" + random_token();
  session_ = std::make_shared<Session>(
      UplinkOptions{
          .broker = std::move(broker), .subscriptions = std::move(subscriptions), .longest_incoming = size_t{4} << 20},
      std::move(on_event));
  ignore_web_proxies();
  thread_ = std::thread([session = session_] { session->run(); });
}

BrokerClient::~BrokerClient() { session_->stop() ? thread_.join() : thread_.detach(); }

std::vector<BrokerClient::Event> BrokerClient::take() { return session_->take(); }

void BrokerClient::fetch_retained(std::vector<std::string> topics) { session_->fetch_retained(std::move(topics)); }

void BrokerClient::publish(std::string topic, std::string payload) {
  session_->publish(std::move(topic), std::move(payload));
}

std::string random_token() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

}  // namespace penstock
