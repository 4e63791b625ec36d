#include "broker/uplink.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <numeric>
#include <thread>

#include "broker/broker_link.h"
#include "model/text.h"
#include "outbox/outbox.h"

namespace penstock {
namespace {

/// After a publish, readings gather for this long: one wake-up then serves them all.
constexpr Duration kGather = 20ms;
constexpr Duration kFlushPause = 100ms;
constexpr Duration kDropReportPause = 10min;
constexpr Duration kLongestStop = 10s;

uint64_t total_of(const PerLane<uint64_t>& counts) {
  return std::accumulate(counts.items.begin(), counts.items.end(), uint64_t{0});
}

void log_notice(const Notice& notice) {
  if (notice.kind == Notice::Kind::given_up) {
    spdlog::warn("gave up a message on {}: the broker does not take it, and it is for nothing in the map",
                 printable(notice.topic));
  } else {
    spdlog::error("the broker never answers {}, which is set aside and tried again later; check its ACL and limits",
                  printable(notice.topic));
  }
}

}  // namespace

/// Runs the outbox with one thread for the network and one for the disk. The mutex is never held during I/O.
class Uplink::Engine {
 public:
  Engine(Store& store, UplinkOptions options)
      : store_(store),
        options_(std::move(options)),
        outbox_(store.newest_ids(), store.retained_topics()),
        store_status_(store.status()),
        sender_([this] { send_loop(); }),
        saver_([this] { save_loop(); }),
        link_(options_, {.up = [this](std::shared_ptr<Connection> connection,
                                      const LinkLimits& limits) { link_up(std::move(connection), limits); },
                         .hung_up = [this] { return hung_up(); },
                         .down = [this] { link_down(); },
                         .answered = [this](uint32_t ticket, bool accepted) { answered(ticket, accepted); },
                         .silent_since = [this] { return silent_since(); },
                         .retained_topics = [this] { return retained_topics(); }}) {}

  ~Engine() {
    stop(system_clock().now() + 1s);
    std::unique_lock lock(mutex_);
    ending_ = true;
    outbox_.save_all();
    lock.unlock();
    sender_wake_.notify_one();
    saver_wake_.notify_one();
    sender_.join();
    saver_.join();
  }

  enum class Haste { may_gather, at_once };

  template <typename Change>
  void change(Haste haste, const Change& apply) {
    std::unique_lock lock(mutex_);
    const Instant now = system_clock().now();
    apply(outbox_, now);
    unlock_and_wake(lock, haste, now);
  }

  void reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions, uint64_t max_bytes) {
    link_.reconfigure(std::move(broker), std::move(subscriptions));
    change(Haste::at_once, [&](Outbox& outbox, Instant) {
      new_max_bytes_ = max_bytes;
      // The trouble may have been mended at the broker.
      outbox.try_again();
    });
  }

  bool would_pass(const Message& message) {
    const std::scoped_lock lock(mutex_);
    return outbox_.would_pass({message.topic, message.topic.size() + message.payload.size()}, system_clock().now());
  }

  UplinkStats stats() {
    const std::scoped_lock lock(mutex_);
    return {.connected = connection_ != nullptr,
            .connects = connects_,
            .delivered = outbox_.delivered(),
            .given_up = outbox_.given_up(),
            .set_aside = outbox_.set_aside(),
            .depth = outbox_.depth(total_of(store_status_.rows)),
            .disk_bytes = store_status_.disk_bytes,
            .readings_dropped = dropped(Lane::readings),
            .records_dropped = dropped(Lane::records) + dropped(Lane::results),
            .store_problem = store_status_.problem};
  }

  void stop(Instant deadline) {
    const std::scoped_lock one_at_a_time(stop_mutex_);
    if (stopping_) return;
    const Instant began = system_clock().now();
    const Duration time = std::clamp<Duration>(std::max(deadline, began) - began, 0s, kLongestStop);
    change(Haste::at_once, [this](Outbox& outbox, Instant) {
      stopping_ = true;
      outbox.wind_down();
    });
    wait_for(began + time * 4 / 10, [this] { return !outbox_.busy(); });
    bool announced = false;
    change(Haste::at_once, [&](Outbox& outbox, Instant) {
      said_goodbye_ = true;
      announced = connection_ != nullptr;
      outbox.save_all();
      outbox.announce(options_.status_topic, options_.offline_payload);
    });
    const bool acknowledged = wait_for(began + time * 7 / 10, [this] { return !connection_ || !outbox_.busy(); });
    link_.stop(announced && acknowledged, began + time * 8 / 10);
    link_down();
    wait_for(began + time * 19 / 20, [this] { return saver_asleep_ && !outbox_.has_disk_work(system_clock().now()); });
    report_unsaved();
  }

 private:
  bool wait_for(Instant deadline, const std::function<bool()>& condition) {
    std::unique_lock lock(mutex_);
    return progress_.wait_until(lock, deadline, condition);
  }

  /// Wakes only a thread that has work now and would otherwise sleep through it.
  void unlock_and_wake(std::unique_lock<std::mutex>& lock, Haste haste, Instant now) {
    const bool wake_sender = sender_needed(haste);
    const bool wake_saver = saver_needed(now);
    if (stopping_) progress_.notify_all();
    lock.unlock();
    if (wake_sender) sender_wake_.notify_one();
    if (wake_saver) saver_wake_.notify_one();
  }

  bool sender_needed(Haste haste) {
    if (!sender_asleep_) {
      hurried_ = hurried_ || haste == Haste::at_once;
      return false;
    }
    const bool will_look_soon = gathering_ && haste == Haste::may_gather;
    if (will_look_soon || (!outbox_.can_publish() && outbox_.next_deadline() >= sender_wakes_at_)) return false;
    sender_asleep_ = false;
    return true;
  }

  bool saver_needed(Instant now) {
    if (!saver_asleep_ || !(new_max_bytes_ || outbox_.has_disk_work(now))) return false;
    saver_asleep_ = false;
    return true;
  }

  void link_up(std::shared_ptr<Connection> connection, const LinkLimits& limits) {
    change(Haste::at_once, [&](Outbox& outbox, Instant now) {
      if (said_goodbye_) return;
      outbox.link_up(limits, now);
      outbox.announce(options_.status_topic, options_.online_payload);
      connection_ = std::move(connection);
      ++connects_;
    });
  }

  HangUp hung_up() {
    const std::scoped_lock lock(mutex_);
    return outbox_.hung_up(system_clock().now());
  }

  void link_down() {
    change(Haste::at_once, [this](Outbox& outbox, Instant) {
      connection_.reset();
      outbox.link_down();
    });
  }

  void answered(uint32_t ticket, bool accepted) {
    std::unique_lock lock(mutex_);
    const Instant now = system_clock().now();
    const bool could_publish = outbox_.can_publish();
    outbox_.answered(ticket, accepted, now);
    // Only what waited for this room is in a hurry.
    unlock_and_wake(lock, !could_publish && outbox_.can_publish() ? Haste::at_once : Haste::may_gather, now);
  }

  Instant silent_since() {
    const std::scoped_lock lock(mutex_);
    return outbox_.silent_since();
  }

  void send_loop() {
    ::pthread_setname_np(::pthread_self(), "outbox-send");
    Instant flush_at = kNever;
    std::unique_lock lock(mutex_);
    while (!ending_) {
      const Instant now = system_clock().now();
      const std::vector<Publish> messages = outbox_.advance(now);
      const std::vector<OnStored> overflow = outbox_.take_overflow();
      const std::vector<Notice> notices = outbox_.take_notices();
      const std::shared_ptr<Connection> connection = connection_;
      const bool wake_saver = saver_needed(now);
      if (outbox_.silent_since() == kNever) flush_at = kNever;
      const bool flush = messages.empty() && now >= flush_at;
      gathering_ = !messages.empty();
      hurried_ = false;
      if (gathering_ || flush) flush_at = now + (flush ? kFlushPause : kGather);
      if (stopping_) progress_.notify_all();
      lock.unlock();

      if (wake_saver) saver_wake_.notify_one();
      if (!messages.empty()) connection->publish(messages);
      if (flush) Connection::flush();
      for (const OnStored& on_stored : overflow) on_stored(false);
      std::ranges::for_each(notices, log_notice);

      lock.lock();
      if ((hurried_ || !gathering_) && outbox_.can_publish()) continue;
      sender_wakes_at_ = std::min({outbox_.next_deadline(), flush_at, now + 1h});
      sender_asleep_ = true;
      sender_wake_.wait_until(lock, sender_wakes_at_, [this] { return !sender_asleep_ || ending_; });
      sender_asleep_ = false;
    }
  }

  void save_loop() {
    ::pthread_setname_np(::pthread_self(), "outbox-save");
    std::unique_lock lock(mutex_);
    while (true) {
      const bool shrink = store_status_.oversized && !stopping_;
      if (!shrink && !new_max_bytes_ && !outbox_.has_disk_work(system_clock().now())) {
        if (ending_) return;
        saver_asleep_ = true;
        progress_.notify_all();
        saver_wake_.wait(lock, [this] { return !saver_asleep_ || ending_; });
        saver_asleep_ = false;
        continue;
      }
      DiskJob job = outbox_.begin_disk_job(system_clock().now());
      const auto max_bytes = std::exchange(new_max_bytes_, std::nullopt);
      lock.unlock();
      if (max_bytes) store_.set_max_bytes(*max_bytes);
      job.run(store_);
      if (shrink && job.entries.empty()) store_.shrink();
      StoreStatus status = store_.status();
      change(Haste::at_once, [&](Outbox& outbox, Instant now) {
        outbox.finish_disk_job(job, now);
        store_status_ = std::move(status);
      });
      job.run_callbacks();
      report_drops();
      lock.lock();
    }
  }

  [[nodiscard]] uint64_t dropped(Lane lane) const { return store_status_.dropped[lane] + outbox_.dropped(lane); }

  void report_unsaved() {
    std::unique_lock lock(mutex_);
    const uint64_t readings = outbox_.unsaved(Lane::readings);
    const uint64_t records = outbox_.unsaved(Lane::records) + outbox_.unsaved(Lane::results);
    const bool disk_is_well = store_status_.problem.empty();
    lock.unlock();
    if (readings + records == 0 || disk_is_well) return;
    spdlog::error(
        "{} readings and {} alarms or results are lost with this stop: they could be neither delivered nor stored",
        readings, records);
  }

  std::vector<std::string> retained_topics() {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> topics{options_.status_topic};
    outbox_.retire([&topics](const std::string& topic) {
      topics.push_back(topic);
      return true;
    });
    return topics;
  }

  void report_drops() {
    std::unique_lock lock(mutex_);
    const uint64_t readings = dropped(Lane::readings);
    const uint64_t records = dropped(Lane::records) + dropped(Lane::results);
    const bool disk_is_well = store_status_.problem.empty();
    lock.unlock();
    const Instant now = system_clock().now();
    const bool first_record = records > 0 && reported_records_ == 0;
    if (readings + records == reported_drops_ || (now < next_drop_report_ && !first_record)) return;
    spdlog::warn("the outbox is dropping its oldest messages: {} readings and {} alarms or results in this run. {}",
                 readings, records,
                 disk_is_well ? "It is full: restore the broker link, or raise outbox.max_size and see to free disk"
                              : "See the earlier error about the database");
    reported_drops_ = readings + records;
    reported_records_ = records;
    next_drop_report_ = now + kDropReportPause;
  }

  Store& store_;
  const UplinkOptions options_;
  std::mutex stop_mutex_;

  std::mutex mutex_;
  Outbox outbox_;
  StoreStatus store_status_;
  std::optional<uint64_t> new_max_bytes_;
  std::shared_ptr<Connection> connection_;
  uint64_t connects_ = 0;
  std::condition_variable sender_wake_;
  Instant sender_wakes_at_;
  bool sender_asleep_ = false;
  bool gathering_ = false;
  /// Something that must not gather came while the sender was at work.
  bool hurried_ = false;
  std::condition_variable saver_wake_;
  bool saver_asleep_ = false;
  std::condition_variable progress_;
  bool stopping_ = false;
  bool said_goodbye_ = false;
  bool ending_ = false;

  // The saver's own.
  uint64_t reported_drops_ = 0;
  uint64_t reported_records_ = 0;
  Instant next_drop_report_;

  std::thread sender_;
  std::thread saver_;
  BrokerLink link_;
};

Uplink::Uplink(Store& store, UplinkOptions options) : engine_(std::make_unique<Engine>(store, std::move(options))) {}

Uplink::~Uplink() = default;

void Uplink::send(Message message) {
  engine_->change(Engine::Haste::may_gather, [&](Outbox& outbox, Instant now) { outbox.add(std::move(message), now); });
}

void Uplink::commit(std::optional<Message> message, Changes changes, std::function<void(bool)> on_stored) {
  engine_->change(Engine::Haste::may_gather, [&](Outbox& outbox, Instant now) {
    outbox.commit(std::move(message), std::move(changes), std::move(on_stored), now);
  });
}

void Uplink::retire(std::function<bool(const std::string& topic)> wanted) {
  engine_->change(Engine::Haste::at_once,
                  [wanted = std::move(wanted)](Outbox& outbox, Instant) { outbox.retire(wanted); });
}

void Uplink::republish(std::string topic_prefix) {
  engine_->change(Engine::Haste::at_once,
                  [prefix = std::move(topic_prefix)](Outbox& outbox, Instant) { outbox.republish(prefix); });
}

void Uplink::reconfigure(BrokerSettings broker, std::vector<std::string> subscriptions, uint64_t outbox_max_bytes) {
  engine_->reconfigure(std::move(broker), std::move(subscriptions), outbox_max_bytes);
}

void Uplink::insist_on_results(std::function<bool(const std::string& topic)> is_wanted) {
  engine_->change(Engine::Haste::may_gather,
                  [&](Outbox& outbox, Instant) { outbox.insist_on_results(std::move(is_wanted)); });
}

bool Uplink::would_pass(const Message& message) const { return engine_->would_pass(message); }

UplinkStats Uplink::stats() const { return engine_->stats(); }

void Uplink::stop(Instant deadline) { engine_->stop(deadline); }

}  // namespace penstock
