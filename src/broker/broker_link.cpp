#include "broker/broker_link.h"

#include <fmt/format.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <shared_mutex>

#include "broker/retry_plan.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kPulse = 500ms;
/// A second handshake costs a few kilobytes, so the cause of a TLS failure is looked into only so often.
constexpr Duration kTlsProbePause = 1min;
constexpr int kSessionTakenOver = 0x8E;

Duration longest_silence(std::chrono::seconds keepalive) {
  return keepalive == 0s ? 30s : std::max<Duration>(keepalive + keepalive / 2, 3s);
}

}  // namespace

class BrokerLink::Worker {
 public:
  Worker(UplinkOptions options, Events events) : options_(std::move(options)), events_(std::move(events)) {}

  void run() {
    while (const auto options = next_options()) {
      RetryPlan plan(options->broker.urls.size());
      told_.clear();
      next_tls_probe_.clear();
      while (!interrupted()) {
        const Duration pause = options->broker.urls.empty() ? 1h : use_broker(*options, plan);
        std::unique_lock lock(mutex_);
        changed_.wait_for(lock, pause, [this] { return stopping_ || reconfigured_ || try_at_once_; });
        if (std::exchange(try_at_once_, false)) plan = RetryPlan(options->broker.urls.size());
      }
    }
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

  void reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions) {
    const std::scoped_lock lock(mutex_);
    changed_.notify_all();
    // The trouble may have been mended at the broker.
    try_at_once_ = true;
    if (broker == options_.broker && subscriptions == options_.subscriptions) return;
    options_.broker = std::move(broker);
    options_.subscriptions = std::move(subscriptions);
    reconfigured_ = true;
  }

  /// Returns whether run() has ended.
  bool stop(bool polite, Instant deadline) {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    polite_ = polite;
    changed_.notify_all();
    const bool ended = changed_.wait_until(lock, deadline, [this] { return ended_; });
    lock.unlock();
    const std::scoped_lock no_event_runs(owner_mutex_);
    abandoned_ = true;
    return ended;
  }

 private:
  std::optional<UplinkOptions> next_options() {
    const std::scoped_lock lock(mutex_);
    reconfigured_ = try_at_once_ = false;
    return stopping_ ? std::nullopt : std::optional(options_);
  }

  bool interrupted() {
    const std::scoped_lock lock(mutex_);
    return stopping_ || reconfigured_;
  }

  /// After stop() the owner, and even the logger, may be gone.
  template <typename Action>
  void unless_abandoned(const Action& action) {
    const std::shared_lock lock(owner_mutex_);
    if (!abandoned_) action();
  }

  /// Logs `text` unless it is what was last said about `subject`.
  void tell(spdlog::level::level_enum level, const std::string& subject, const std::string& text) {
    if (std::exchange(told_[subject], text) != text) unless_abandoned([&] { spdlog::log(level, "{}", text); });
  }

  Connection::Events connection_events(const UplinkOptions& options) {
    const auto answered = [this](uint32_t ticket, int refusal, const std::string& topic) {
      unless_abandoned([&] { events_.answered(ticket, refusal == 0); });
      if (refusal == 0) return;
      const std::scoped_lock lock(mutex_);
      refusals_.try_emplace(refusal, topic);
    };
    const auto received = [this, on_message = options.on_message](Incoming message) {
      if (on_message) unless_abandoned([&] { on_message(std::move(message)); });
    };
    const auto lost = [this] {
      const std::scoped_lock lock(mutex_);
      changed_.notify_all();
    };
    return {answered, received, lost};
  }

  /// Connects, stays until the connection ends, and returns the pause before the next try.
  Duration use_broker(const UplinkOptions& options, RetryPlan& plan) {
    const BrokerUrl& url = options.broker.urls[plan.broker()];
    const auto connection = std::make_shared<Connection>(options, url, connection_events(options));
    if (const auto opened = connection->open([this] { return interrupted(); }); !opened) {
      connection->close(false);
      if (interrupted()) return {};
      unless_abandoned(events_.down);
      tell_failure(url, options.broker, opened.error());
      return opened.error().login_refused ? plan.login_was_refused() : plan.could_not_connect();
    }

    const Instant began = system_clock().now();
    if (!plan.pushed_out()) tell_connected(url);
    for (const std::string& filter : connection->refused_subscriptions()) {
      tell(spdlog::level::err, filter,
           fmt::format("the broker refused the subscription to {}, so nothing sent there will arrive; check its ACL",
                       printable(filter)));
    }
    unless_abandoned([&] { events_.up(connection); });
    const Duration patience = longest_silence(options.broker.keepalive);
    const bool silent = watch(*connection, url, patience, began + RetryPlan::kStableAfter);
    unless_abandoned(events_.down);
    connection->close(is_polite_stop());
    if (interrupted()) return {};

    const Duration pause = silent ? plan.went_silent() : plan.was_closed(system_clock().now() - began);
    const int reason = connection->disconnect_reason();
    if (!plan.pushed_out()) {
      std::string cause = reason != 0 ? reason_text(reason) : "it was closed, or missed its keepalive";
      if (silent)
        cause = fmt::format("the link went silent, with no acknowledgement for {}", format_duration(patience));
      tell(spdlog::level::warn, "link",
           fmt::format("lost the connection to the broker {}: {}. Messages wait in the outbox", to_string(url), cause));
    }
    if (plan.pushed_out() || reason == kSessionTakenOver) {
      tell(spdlog::level::err, "twin",
           fmt::format(
               "the broker keeps hanging up soon after we connect; most likely another gateway has the same id "
               "(client id {}). Give each its own gateway.id; if there is no other, see the broker's log. Backing off",
               quote(options.client_id)));
    }
    return pause;
  }

  /// Returns when the connection is to end: true if that is because it went silent.
  bool watch(const Connection& connection, const BrokerUrl& url, Duration patience, Instant stable_at) {
    while (true) {
      std::unique_lock lock(mutex_);
      if (changed_.wait_for(lock, kPulse, [&] { return stopping_ || reconfigured_ || connection.is_lost(); })) {
        return false;
      }
      try_at_once_ = false;
      const auto refusals = refusals_;
      lock.unlock();
      Connection::keep_listening();
      for (const auto& [reason, topic] : refusals) {
        tell(spdlog::level::err, reason_text(reason),
             fmt::format("the broker refused a message on {} ({}); check its ACL and limits. Refused readings, "
                         "alarms and results stay in the outbox",
                         printable(topic), reason_text(reason)));
      }
      const Instant now = system_clock().now();
      if (now >= stable_at) {
        stable_at = kNever;
        tell_connected(url);
        told_.erase("twin");
      }
      Instant silent_since = kNever;
      unless_abandoned([&] { silent_since = events_.silent_since(); });
      if (silent_since < now - patience) return true;
    }
  }

  bool is_polite_stop() {
    const std::scoped_lock lock(mutex_);
    return stopping_ && polite_;
  }

  void tell_connected(const BrokerUrl& url) {
    tell(spdlog::level::info, "link", "connected to the broker " + to_string(url));
    told_.erase(to_string(url));
    next_tls_probe_.erase(to_string(url));
  }

  void tell_failure(const BrokerUrl& url, const BrokerSettings& settings, const ConnectFailure& failure) {
    const std::string name = to_string(url);
    std::string cause = failure.cause;
    if (failure.may_be_tls) {
      const Instant now = system_clock().now();
      if (now < next_tls_probe_[name]) return;
      const TlsProblem problem = tls_problem(url, settings);
      if (problem.reached_broker) next_tls_probe_[name] = now + kTlsProbePause;
      if (!problem.cause.empty()) cause = problem.cause;
    }
    tell(spdlog::level::warn, name, fmt::format("cannot connect to the broker {}: {}", name, cause));
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  UplinkOptions options_;
  bool reconfigured_ = false;
  bool try_at_once_ = false;
  bool stopping_ = false;
  bool polite_ = false;
  bool ended_ = false;
  /// The first topic for each reason code.
  std::map<int, std::string> refusals_;

  std::shared_mutex owner_mutex_;
  const Events events_;
  bool abandoned_ = false;

  std::map<std::string, std::string> told_;
  std::map<std::string, Instant> next_tls_probe_;
};

BrokerLink::BrokerLink(UplinkOptions options, Events events)
    : worker_(std::make_shared<Worker>(std::move(options), std::move(events))) {
  ignore_web_proxies();
  thread_ = std::thread([worker = worker_] {
    ::pthread_setname_np(::pthread_self(), "broker-link");
    worker->run();
  });
}

BrokerLink::~BrokerLink() { stop(false, system_clock().now() + 1s); }

void BrokerLink::reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions) {
  worker_->reconfigure(std::move(broker), std::move(subscriptions));
}

void BrokerLink::stop(bool polite, Instant deadline) {
  if (!thread_.joinable()) return;
  if (worker_->stop(polite, deadline)) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

}  // namespace penstock
