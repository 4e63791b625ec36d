#include "broker/broker_link.h"

#include <fmt/format.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>

#include "broker/errands.h"
#include "broker/link_log.h"
#include "broker/owner_guard.h"
#include "broker/retry_plan.h"
#include "broker/subscribing.h"

namespace penstock {
namespace {

/// The search takes several connections, so it is made only so often.
constexpr Duration kFeatureSearchPause = 5min;
constexpr int kServerShuttingDown = 0x8B;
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
      memory_.emplace(*options, LinkLog([this](spdlog::level::level_enum level, const std::string& text) {
        guard_.unless_abandoned([&] { spdlog::log(level, "{}", text); });
      }));
      while (!interrupted()) {
        const Duration pause =
            std::max(options->broker.urls.empty() ? 1h : use_broker(*options), least_pause_for(options->broker));
        std::unique_lock lock(mutex_);
        changed_.wait_for(lock, pause, [this] { return stopping_ || reconfigured_ || try_at_once_; });
        if (!std::exchange(try_at_once_, false)) continue;
        memory_->retries = RetryPlan(options->broker.urls.size());
        memory_->subscriptions.end_pauses();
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
    guard_.abandon();
    return ended;
  }

 private:
  /// Lasts for as long as the settings do.
  struct Memory {
    Memory(const UplinkOptions& options, LinkLog link_log)
        : retries(options.broker.urls.size()), subscriptions(options.subscriptions), log(std::move(link_log)) {}

    struct FeatureSearch {
      Instant next;
      std::string finding;
    };
    RetryPlan retries;
    SubscriptionPlan subscriptions;
    LinkLog log;
    std::map<size_t, FeatureSearch> search_by_broker;
  };
  enum class Ending { interrupted, closed, silent, clogged, at_subscription };

  std::optional<UplinkOptions> next_options() {
    const std::scoped_lock lock(mutex_);
    reconfigured_ = try_at_once_ = false;
    return stopping_ ? std::nullopt : std::optional(options_);
  }

  bool interrupted() {
    const std::scoped_lock lock(mutex_);
    return stopping_ || reconfigured_;
  }

  Connection::Events connection_events(const UplinkOptions& options) {
    const auto answered = [this](uint32_t ticket, int refusal, const std::string& topic) {
      guard_.unless_abandoned([&] { events_.answered(ticket, refusal == 0); });
      if (refusal == 0) return;
      const std::scoped_lock lock(mutex_);
      if (refusals_.size() < LinkLog::kMostRefusedTopics) refusals_.try_emplace(topic, refusal);
    };
    const auto received = [this, on_message = options.on_message](Incoming message) {
      if (on_message) guard_.unless_abandoned([&] { on_message(std::move(message)); });
    };
    const auto lost = [this] {
      const std::scoped_lock lock(mutex_);
      changed_.notify_all();
    };
    return {answered, received, lost};
  }

  /// Connects, stays until the connection ends, and returns the pause before the next try.
  Duration use_broker(const UplinkOptions& options) {
    const BrokerUrl& url = options.broker.urls[memory_->retries.broker()];
    const auto connection = std::make_shared<Connection>(options, url, connection_events(options));
    if (const auto opened = connection->open(cancelled_); !opened) {
      return interrupted() ? Duration{} : after_failure(options, url, opened.error());
    }
    const Instant began = system_clock().now();
    if (!memory_->retries.pushed_out()) memory_->log.connected(url);
    memory_->log.doing_without(options.broker, connection->settings_in_force());
    memory_->subscriptions.start(began);
    const Duration patience = longest_silence(options.broker.keepalive);
    std::optional<Ending> ending = subscribe(*connection);
    if (!ending) {
      LinkLimits limits = connection->limits();
      limits.slow_start = memory_->retries.slow_start();
      guard_.unless_abandoned([&] { events_.up(connection, limits); });
      ending = watch(*connection, url, patience, began + RetryPlan::kStableAfter);
    }
    const int reason = connection->disconnect_reason();
    HangUp hang_up;
    if (ending == Ending::closed && reason != kSessionTakenOver && reason != kServerShuttingDown)
      guard_.unless_abandoned([&] { hang_up = events_.hung_up(); });
    guard_.unless_abandoned(events_.down);
    connection->close(is_polite_stop());
    if (connection->settings_in_force().retain && is_to_stop_retaining(url)) wipe(options, url);
    if (interrupted()) return {};

    if (ending == Ending::silent || ending == Ending::clogged) {
      memory_->log.lost(url, ending == Ending::clogged
                                 ? "it has left too many messages unanswered"
                                 : "the link went silent, with no acknowledgement for " + format_duration(patience));
      return memory_->retries.went_silent();
    }
    if (ending == Ending::at_subscription) hang_up.cause = HangUp::Cause::suspected;
    const Duration pause = memory_->retries.was_closed(system_clock().now() - began, hang_up.cause);
    tell_hang_up(options.broker, url, hang_up, reason);
    return pause;
  }

  void tell_hang_up(const BrokerSettings& settings, const BrokerUrl& url, const HangUp& hang_up, int reason) {
    const bool pushed_out = memory_->retries.pushed_out();
    // While we are pushed out, any message may be the last.
    if (hang_up.culprit && !(pushed_out && hang_up.culprit->is_new)) memory_->log.set_aside(*hang_up.culprit);
    if (!pushed_out && hang_up.cause == HangUp::Cause::unknown) memory_->log.lost(url, describe_hang_up(reason));
    if (pushed_out || reason == kSessionTakenOver) memory_->log.pushed_out(settings);
  }

  bool is_to_stop_retaining(const BrokerUrl& url) {
    const std::scoped_lock lock(mutex_);
    return !stopping_ && !options_.broker.retain && std::ranges::count(options_.broker.urls, url) > 0;
  }

  /// What is retained would else stay as it is for ever, with the will that has just gone out.
  void wipe(const UplinkOptions& options, const BrokerUrl& url) {
    std::vector<std::string> topics;
    guard_.unless_abandoned([&] { topics = events_.retained_topics(); });
    clear_retained(options.broker, url, topics, [this] {
      const std::scoped_lock lock(mutex_);
      return stopping_;
    });
  }

  Duration after_failure(const UplinkOptions& options, const BrokerUrl& url, const ConnectFailure& failure) {
    guard_.unless_abandoned(events_.down);
    std::string cause = failure.cause;
    if (failure.kind == ConnectFailure::Kind::hung_up) {
      auto& [next, finding] = memory_->search_by_broker[memory_->retries.broker()];
      if (const Instant now = system_clock().now(); now >= next) {
        finding = find_missing_feature(options, url, cancelled_);
        next = now + kFeatureSearchPause;
      }
      if (!finding.empty()) cause = finding;
    }
    if (!interrupted()) memory_->log.cannot_connect(url, cause);
    return memory_->retries.after(failure);
  }

  /// Returns nothing while the connection stands.
  std::optional<Ending> subscribe(Connection& connection) {
    if (subscribe_to_due(connection, memory_->subscriptions, memory_->log, cancelled_)) return std::nullopt;
    return interrupted() ? Ending::interrupted : Ending::at_subscription;
  }

  Ending watch(Connection& connection, const BrokerUrl& url, Duration patience, Instant stable_at) {
    while (true) {
      std::unique_lock lock(mutex_);
      changed_.wait_until(lock, Connection::next_pulse(),
                          [&] { return stopping_ || reconfigured_ || connection.is_lost(); });
      if (stopping_ || reconfigured_) return Ending::interrupted;
      if (connection.is_lost()) return Ending::closed;
      if (std::exchange(try_at_once_, false)) memory_->subscriptions.end_pauses();
      const auto refusals = std::exchange(refusals_, {});
      lock.unlock();
      if (system_clock().now() >= Connection::next_pulse()) Connection::keep_listening();
      for (const auto& [topic, reason] : refusals) memory_->log.message_refused(topic, reason_text(reason));
      if (const auto ending = subscribe(connection)) return *ending;
      const Instant now = system_clock().now();
      if (now >= stable_at) {
        stable_at = kNever;
        memory_->log.stable(url);
      }
      Instant silent_since = kNever;
      guard_.unless_abandoned([&] { silent_since = events_.silent_since(); });
      if (silent_since < now - patience) return silent_since == kClogged ? Ending::clogged : Ending::silent;
    }
  }

  bool is_polite_stop() {
    const std::scoped_lock lock(mutex_);
    return stopping_ && polite_;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  UplinkOptions options_;
  bool reconfigured_ = false;
  bool try_at_once_ = false;
  bool stopping_ = false;
  bool polite_ = false;
  bool ended_ = false;
  /// By topic, the reason codes that have yet to be logged.
  std::map<std::string, int> refusals_;

  OwnerGuard guard_;
  const Events events_;

  const Connection::Cancelled cancelled_ = [this] { return interrupted(); };
  std::optional<Memory> memory_;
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
