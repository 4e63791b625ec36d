#include "sparkplug/link.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <condition_variable>
#include <mutex>

#include "broker/link_log.h"
#include "broker/owner_guard.h"
#include "broker/retry_plan.h"
#include "broker/subscribing.h"
#include "sparkplug/payload_writer.h"

namespace penstock::sparkplug {
namespace {

constexpr Duration kLinkPulse = 500ms;
constexpr Duration kLeastPatience = 3s;
constexpr Duration kTimeForDeath = 2s;
/// For closing the connection, after the time for its NDEATH.
constexpr Duration kTimeToClose = 120ms;

}  // namespace

class Link::Worker {
 public:
  Worker(Plan plan, Owner owner) : plan_(std::move(plan)), owner_(std::move(owner)) {}

  void run() {
    while (!is_stopping()) {
      Duration pause = plan_.broker.urls.empty() ? 1h : kLinkPulse;
      if (!plan_.broker.urls.empty() && !is_owner_stalled()) pause = use_broker(plan_.broker.urls[retries_.broker()]);
      pause = std::max(pause, least_pause_for(plan_.broker));
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, pause, [this] { return stop_by_ || try_at_once_; });
      if (std::exchange(try_at_once_, false)) subscriptions_.end_pauses();
    }
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

  struct Orders {
    const Connection* connection = nullptr;
    bool is_born = false;
    bool confirm = false;
    bool move_on = false;
  };

  void order(const Connection& connection, bool Orders::* what) {
    const std::scoped_lock lock(mutex_);
    if (orders_.connection == &connection) orders_.*what = true;
    changed_.notify_all();
  }

  void try_at_once() {
    const std::scoped_lock lock(mutex_);
    try_at_once_ = true;
    changed_.notify_all();
  }

  void stop(Instant deadline) {
    const std::scoped_lock lock(mutex_);
    if (!stop_by_) stop_by_ = deadline;
    changed_.notify_all();
  }

  /// Returns whether run() has ended.
  bool abandon() {
    stop(system_clock().now() + kTimeForDeath);
    std::unique_lock lock(mutex_);
    const bool ended = changed_.wait_until(lock, *stop_by_ + kTimeToClose, [this] { return ended_; });
    lock.unlock();
    guard_.abandon();
    return ended;
  }

 private:
  enum class Ending { left, closed, silent, stalled, at_subscription };

  bool is_stopping() {
    const std::scoped_lock lock(mutex_);
    return stop_by_.has_value();
  }

  bool is_to_leave() {
    const std::scoped_lock lock(mutex_);
    return stop_by_ || orders_.move_on;
  }

  bool is_owner_stalled() {
    bool is_stalled = false;
    guard_.unless_abandoned([&] { is_stalled = owner_.is_stalled(); });
    return is_stalled;
  }

  void tell(News news) {
    guard_.unless_abandoned([&] { owner_.tell(std::move(news)); });
  }

  std::shared_ptr<Connection> make_connection(const BrokerUrl& url) {
    const auto received = [this](Incoming message) { tell(Received{std::move(message), system_clock().now()}); };
    const auto lost = [this] {
      const std::scoped_lock lock(mutex_);
      changed_.notify_all();
    };
    const auto will = [this] {
      guard_.unless_abandoned([this] { bd_seq_ = owner_.reserve_bd_seq(); });
      return node_death_payload(bd_seq_, system_clock().wall());
    };
    return std::make_shared<Connection>(
        UplinkOptions{.broker = plan_.broker, .status_topic = plan_.death_topic}, url,
        Connection::Events{[](uint32_t, int, const std::string&) {}, received, lost},
        Connection::Second{will, [this] { guard_.unless_abandoned(owner_.spend_bd_seq); }});
  }

  /// Connects, stays until the connection ends, and returns the pause before the next try.
  Duration use_broker(const BrokerUrl& url) {
    const auto connection = make_connection(url);
    if (const auto opened = connection->open(cancelled_); !opened) {
      if (!is_stopping()) log_.cannot_connect(url, opened.error().cause);
      return retries_.after(opened.error());
    }
    const Instant began = system_clock().now();
    if (!retries_.pushed_out() && !is_seeking_host_) log_.connected(url);
    subscriptions_.start(began);
    exchange_orders({connection.get()});
    tell(Opened{connection, bd_seq_});
    const Ending ending = attend(*connection, url, began);
    const bool was_born = exchange_orders({}).is_born;
    tell(Closed{});
    connection->close(ending == Ending::left && was_born && die(*connection));
    is_seeking_host_ = ending == Ending::left && !was_born;
    if (ending == Ending::left) return retries_.move_on();
    if (ending == Ending::silent || ending == Ending::stalled) {
      log_.lost(url, ending == Ending::silent ? "the link went silent" : "we hung up, as the disk holds up all values");
      return retries_.went_silent();
    }
    const bool is_explained = ending == Ending::at_subscription;
    const Duration pause = retries_.was_closed(system_clock().now() - began,
                                               is_explained ? HangUp::Cause::suspected : HangUp::Cause::unknown);
    tell_hang_up(url, connection->disconnect_reason(), is_explained);
    return pause;
  }

  void tell_hang_up(const BrokerUrl& url, int reason, bool is_explained) {
    if (retries_.pushed_out()) {
      log_.keeps_hanging_up(
          "another client may have its client id, which sparkplug.client_id sets; or the broker denies its topics, or "
          "packets as large as a birth");
    } else if (!is_explained) {
      log_.lost(url, describe_hang_up(reason));
    }
  }

  Orders exchange_orders(Orders orders) {
    const std::scoped_lock lock(mutex_);
    return std::exchange(orders_, orders);
  }

  Ending attend(Connection& connection, const BrokerUrl& url, Instant began) {
    const Duration patience = std::max<Duration>(plan_.broker.keepalive * 3 / 2, kLeastPatience);
    for (bool is_first = true;; is_first = false) {
      const auto granted = subscribe_to_due(connection, subscriptions_, log_, cancelled_);
      if (is_to_leave()) return Ending::left;
      if (!granted) return Ending::at_subscription;
      if (is_first || *granted > 0) tell(Subscribed{});

      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kLinkPulse,
                        [&] { return stop_by_ || orders_.move_on || orders_.confirm || connection.is_lost(); });
      if (std::exchange(try_at_once_, false)) subscriptions_.end_pauses();
      const bool is_asked = std::exchange(orders_.confirm, false);
      lock.unlock();
      Connection::keep_listening();
      const bool is_confirmed = is_asked && connection.confirm(unused_filter_, patience, cancelled_);
      if (connection.is_lost()) return Ending::closed;
      if (is_to_leave()) return Ending::left;
      if (is_asked && !is_confirmed) return Ending::silent;
      if (is_confirmed) tell(Confirmed{});
      if (is_owner_stalled()) return Ending::stalled;
      if (system_clock().now() - began >= RetryPlan::kStableAfter) log_.stable(url);
    }
  }

  /// Publishes the NDEATH. True if a DISCONNECT may follow. Else the broker publishes the will as well.
  bool die(Connection& connection) {
    connection.publish({{0, share(plan_.death_topic), share(node_death_payload(bd_seq_, system_clock().wall()))}});
    const bool has_arrived = connection.confirm(unused_filter_, kTimeForDeath, [this] {
      const std::scoped_lock lock(mutex_);
      return system_clock().now() >= stop_by_.value_or(kNever);
    });
    // Sparkplug allows an MQTT 5 DISCONNECT only with a reason code that asks for the will.
    return has_arrived && plan_.broker.version == MqttVersion::v3_1_1;
  }

  const Plan plan_;
  const std::string unused_filter_ = plan_.death_topic;
  RetryPlan retries_{plan_.broker.urls.size()};
  SubscriptionPlan subscriptions_{plan_.subscriptions};
  LinkLog log_{[this](spdlog::level::level_enum level, const std::string& text) {
                 guard_.unless_abandoned([&] { spdlog::log(level, "sparkplug: {}", text); });
               },
               "Samples are stored meanwhile"};
  BdSeq bd_seq_{};
  /// Going from broker to broker must not fill the log.
  bool is_seeking_host_ = false;
  const Connection::Cancelled cancelled_ = [this] { return is_to_leave(); };

  std::mutex mutex_;
  std::condition_variable changed_;
  Orders orders_;
  bool try_at_once_ = false;
  std::optional<Instant> stop_by_;
  bool ended_ = false;

  OwnerGuard guard_;
  const Owner owner_;
};

Link::Link(Plan plan, Owner owner) : worker_(std::make_shared<Worker>(std::move(plan), std::move(owner))) {
  thread_ = std::thread([worker = worker_] {
    ::pthread_setname_np(::pthread_self(), "sparkplug-link");
    worker->run();
  });
}

Link::~Link() { worker_->abandon() ? thread_.join() : thread_.detach(); }

void Link::confirm(const Connection& connection) { worker_->order(connection, &Worker::Orders::confirm); }
void Link::note_birth(const Connection& connection) { worker_->order(connection, &Worker::Orders::is_born); }
void Link::move_on(const Connection& connection) { worker_->order(connection, &Worker::Orders::move_on); }
void Link::try_at_once() { worker_->try_at_once(); }
void Link::stop(Instant deadline) { worker_->stop(deadline); }

}  // namespace penstock::sparkplug
